/* utf8proc_map does not serve here: it allocates with malloc, sorts marks in quadratic time, and
 * folds U+0345 before the marks around it are in order. So this file runs the steps itself:
 * decompose, order the marks, fold, order again, compose. */
#include "text/fold_rules.h"

#include <utf8proc.h>

#include "base/long_bytes.h"
#include "text/utf8.h"

enum {
    DOT_ABOVE = 0x0307,
    CLASS_ABOVE = 230,
    CLASS_COUNT = 256,
    LONGEST_INSERTION_SORT = 32,
    CODES_PER_POLL = 1 << 14
};

const char *fold_unicode_version(void) {
    return utf8proc_unicode_version();
}

static unsigned combining_class(int32_t code) {
    return (unsigned)utf8proc_get_property(code)->combining_class;
}

static bool composes_backward(int32_t code) {
    bool hangul_vowel = code >= 0x1161 && code <= 0x1175;
    bool hangul_final = code >= 0x11A8 && code <= 0x11C2;
    const utf8proc_property_t *property = utf8proc_get_property(code);
#if UTF8PROC_VERSION_MAJOR > 2 || UTF8PROC_VERSION_MINOR >= 10
    bool second_of_pair = property->comb_issecond;
#else
    bool second_of_pair = property->comb_index != UINT16_MAX && property->comb_index >= 0x8000;
#endif
    return hangul_vowel || hangul_final || second_of_pair;
}

/* Writes at most FOLD_MOST_CODES codes, and returns their number. */
static size_t decompose(int32_t code, int options, int32_t *out) {
    int unused_state = 0;
    utf8proc_ssize_t count =
        utf8proc_decompose_char(code, out, FOLD_MOST_CODES,
                                (utf8proc_option_t)(UTF8PROC_DECOMPOSE | options), &unused_state);
    return count < 0 ? 0 : MIN((size_t)count, FOLD_MOST_CODES);
}

/* The plain spelling of a small letter that Unicode does not decompose, or NULL. */
static const char *plain_letters(int32_t code) {
    switch (code) {
    case 0x00E6:
        return "ae";
    case 0x00F8:
        return "o";
    case 0x0111:
        return "d";
    case 0x0131:
        return "i";
    case 0x0142:
        return "l";
    case 0x0153:
        return "oe";
    default:
        return NULL;
    }
}

/* Appends the fold of one decomposed code, as far as `list` has room. */
static void fold_code(fold_mode mode, int32_t code, code_list *list) {
    int32_t parts[FOLD_MOST_CODES];
    bool accents = mode == FOLD_ACCENTS;
    size_t count = decompose(code, UTF8PROC_CASEFOLD | (accents ? UTF8PROC_COMPAT : 0), parts);
    for (size_t i = 0; i < count && list->count < list->capacity; i++) {
        const char *letters = accents ? plain_letters(parts[i]) : NULL;
        if (letters) {
            while (*letters && list->count < list->capacity)
                list->codes[list->count++] = (unsigned char)*letters++;
        } else if (!accents || parts[i] < 0x0300 || parts[i] > 0x036F) {
            list->codes[list->count++] = parts[i];
        }
    }
}

static void insertion_sort(int32_t *marks, size_t count) {
    for (size_t i = 1; i < count; i++) {
        int32_t mark = marks[i];
        size_t at = i;
        for (; at > 0 && combining_class(marks[at - 1]) > combining_class(mark); at--)
            marks[at] = marks[at - 1];
        marks[at] = mark;
    }
}

/* A cluster can be a whole value. */
static inline status poll_at(const host *h, size_t step) {
    return step % CODES_PER_POLL == CODES_PER_POLL - 1 ? host_poll(h) : STATUS_OK;
}

static status counting_sort(const host *h, int32_t *marks, size_t count, int32_t *spare) {
    size_t starts[CLASS_COUNT + 1] = {0};
    for (size_t i = 0; i < count; i++) {
        TRY(poll_at(h, i));
        starts[combining_class(marks[i]) + 1]++;
    }
    for (size_t i = 1; i < CLASS_COUNT; i++)
        starts[i] += starts[i - 1];
    for (size_t i = 0; i < count; i++) {
        TRY(poll_at(h, i));
        spare[starts[combining_class(marks[i])]++] = marks[i];
    }
    return bytes_move(h, marks, spare, count * sizeof *marks);
}

static status make_room(const host *h, code_list *list, size_t count) {
    if (count <= list->capacity)
        return STATUS_OK;
    return host_reserve(h, &list->codes, &list->capacity, count, sizeof *list->codes);
}

/* Canonical order: each run of marks is sorted by class, stably. Overwrites `spare`. */
static status order_marks(const host *h, code_list *list, code_list *spare) {
    for (size_t start = 0, end = 0; end <= list->count; end++) {
        TRY(poll_at(h, end));
        if (end < list->count && combining_class(list->codes[end]) != 0)
            continue;
        size_t count = end - start;
        if (count <= LONGEST_INSERTION_SORT) {
            insertion_sort(list->codes + start, count);
        } else {
            TRY(make_room(h, spare, count));
            TRY(counting_sort(h, list->codes + start, count, spare->codes));
        }
        start = end + 1;
    }
    return STATUS_OK;
}

/* İ is I with a dot above, so the two are equal only if that dot goes wherever it sits on an i. */
static status drop_dots_on_i(const host *h, code_list *list) {
    size_t kept = 0;
    bool on_i = false;
    for (size_t i = 0; i < list->count; i++) {
        TRY(poll_at(h, i));
        int32_t code = list->codes[i];
        if (on_i && code == DOT_ABOVE)
            continue;
        on_i = code == 'i' ||
               (on_i && combining_class(code) != 0 && combining_class(code) < CLASS_ABOVE);
        list->codes[kept++] = code;
    }
    list->count = kept;
    return STATUS_OK;
}

/* Makes `code` a part of `*starter`, if Unicode has one character for the two. */
static bool compose_pair(int32_t *starter, int32_t code) {
    int32_t pair[] = {*starter, code};
    if (!composes_backward(code) ||
        utf8proc_normalize_utf32(pair, 2,
                                 (utf8proc_option_t)(UTF8PROC_COMPOSE | UTF8PROC_STABLE)) != 1)
        return false;
    *starter = pair[0];
    return true;
}

/* Of ordered codes. What stays between a starter and a code keeps them apart, unless it is a mark
 * of a lower class. */
static status compose(const host *h, code_list *list) {
    TRY(drop_dots_on_i(h, list));
    int32_t *starter = NULL;
    size_t kept = 0;
    unsigned least_free_class = 0;
    for (size_t i = 0; i < list->count; i++) {
        TRY(poll_at(h, i));
        int32_t code = list->codes[i];
        unsigned own_class = combining_class(code);
        if (starter && own_class >= least_free_class && compose_pair(starter, code))
            continue;
        starter = own_class ? starter : list->codes + kept;
        least_free_class = own_class ? MAX(least_free_class, own_class + 1) : 0;
        list->codes[kept++] = code;
    }
    list->count = kept;
    return STATUS_OK;
}

/* Composes and writes UTF-8, at most four bytes for each code. They follow the first `*length`. */
static status write_composed(const host *h, code_list *list, uint8_t *out, size_t *length) {
    TRY(compose(h, list));
    for (size_t i = 0; i < list->count; i++) {
        TRY(poll_at(h, i));
        *length += (size_t)utf8proc_encode_char(list->codes[i], out + *length);
    }
    return STATUS_OK;
}

void fold_rules_character(fold_mode mode, uint32_t code, folded_character *out) {
    int32_t parts[FOLD_MOST_CODES], codes[FOLD_MOST_CODES];
    code_list folded = {codes, 0, FOLD_MOST_CODES};
    size_t count = decompose((int32_t)code, 0, parts);
    for (size_t i = 0; i < count; i++)
        fold_code(mode, parts[i], &folded);
    out->composes = folded.count > 0 && composes_backward(codes[0]);
    out->joins = folded.count == 0 || combining_class(parts[0]) != 0 ||
                 combining_class(codes[0]) != 0 || out->composes;
    /* The marks of a single character come in order. */
    out->length = 0;
    write_composed(&system_host, &folded, out->bytes, &out->length);
    out->ends_in_mark = folded.count > 0 && combining_class(codes[folded.count - 1]) != 0;
}

/* Room for one more character's codes. */
static status prepare_step(const host *h, code_list *list, size_t step) {
    TRY(poll_at(h, step));
    return make_room(h, list, list->count + FOLD_MOST_CODES);
}

status fold_rules_cluster(const host *h, fold_mode mode, span cluster, fold_workspace *w,
                          buffer *out) {
    code_list *decomposed = &w->decomposed, *folded = &w->folded;
    decomposed->count = folded->count = 0;
    for (size_t at = 0, step = 0; at < cluster.length; step++) {
        uint32_t code;
        at += utf8_decode(cluster, at, &code);
        TRY(prepare_step(h, decomposed, step));
        decomposed->count += decompose((int32_t)code, 0, decomposed->codes + decomposed->count);
    }
    TRY(order_marks(h, decomposed, folded));
    for (size_t i = 0; i < decomposed->count; i++) {
        TRY(prepare_step(h, folded, i));
        fold_code(mode, decomposed->codes[i], folded);
    }
    TRY(order_marks(h, folded, decomposed));
    TRY(buffer_reserve(h, out, 4 * folded->count));
    return write_composed(h, folded, out->bytes, &out->length);
}

void fold_workspace_free(const host *h, fold_workspace *w) {
    host_free(h, w->decomposed.codes);
    host_free(h, w->folded.codes);
    *w = (fold_workspace){0};
}
