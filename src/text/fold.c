/* Most characters fold on their own to a few bytes, which a table remembers. Only a cluster with a
 * joining character, or a long fold, goes through the full rules of fold_rules.h. */
#include "text/fold.h"

#include <stdatomic.h>

#include "base/long_bytes.h"
#include "text/fold_rules.h"
#include "text/lanes.h"
#include "text/utf8.h"

enum {
    REMEMBERED_CODES = 0x20000, /* beyond are rare ideographs, tags and private use */
    CHUNK = 1 << 16,            /* bytes of text between two polls */
    SHORT_TEXT = 64,
    RULES_COST = 32,  /* of a byte that goes through the rules, in bytes copied */
    SLACK = 2 * LANES /* the loops write whole words, and end a character past a chunk */
};

/* An entry has its kind in its top byte. Kinds 1 to 3 are the length of a fold in its low bytes. */
enum {
    KIND_UNKNOWN = 0,
    KIND_LONGEST_INLINE = 3,
    KIND_SAME,       /* four bytes that fold to themselves */
    KIND_LONG,       /* any other long fold, or one that ends in a mark */
    KIND_INERT_MARK, /* joins, but stays as it is while it is the only mark: a virama, a Thai tone
                      */
    KIND_JOINS
};

/* Filled on demand, so a first query pays for its own characters only. Threads that race store the
 * same value, and an entry depends on no other memory. */
static _Atomic uint32_t entries[2][REMEMBERED_CODES];

static unsigned kind_of(uint32_t entry) {
    return entry >> 24;
}

static inline void store_inline(uint8_t *out, uint32_t entry) {
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    entry = __builtin_bswap32(entry);
#endif
    memcpy(out, &entry, sizeof entry);
}

static uint32_t make_entry(fold_mode mode, uint32_t code) {
    folded_character fold;
    fold_rules_character(mode, code, &fold);
    uint32_t first;
    bool same = fold.length > 0 &&
                utf8_decode((span){fold.bytes, fold.length}, 0, &first) == fold.length &&
                first == code;
    if (fold.joins)
        return (uint32_t)(same && !fold.composes ? KIND_INERT_MARK : KIND_JOINS) << 24;
    if (fold.length > KIND_LONGEST_INLINE || fold.ends_in_mark)
        return (uint32_t)(same ? KIND_SAME : KIND_LONG) << 24;
    uint32_t entry = (uint32_t)fold.length << 24;
    for (size_t i = 0; i < fold.length; i++)
        entry |= (uint32_t)fold.bytes[i] << 8 * i;
    return entry;
}

static inline uint32_t entry_of(fold_mode mode, uint32_t code) {
    if (code >= REMEMBERED_CODES)
        return make_entry(mode, code);
    _Atomic uint32_t *slot = &entries[mode == FOLD_ACCENTS][code];
    uint32_t entry = atomic_load_explicit(slot, memory_order_relaxed);
    if (__builtin_expect(entry == KIND_UNKNOWN, 0)) {
        entry = make_entry(mode, code);
        atomic_store_explicit(slot, entry, memory_order_relaxed);
    }
    return entry;
}

/* Offsets in the text and in the output that belong together. */
typedef struct place {
    size_t text, fold;
} place;

typedef struct folder {
    const host *host;
    fold_mode mode;
    span text;
    buffer *out;
    size_t at;
    place cluster;   /* where the cluster began that a joining character at `at` would extend */
    size_t mark_end; /* of the last inert mark */
    bool irregular;
    bool wants_irregular;
    fold_trace *trace; /* may be NULL */
    fold_workspace workspace;
} folder;

static status record_change(folder *f, place start, place end) {
    fold_trace *t = f->trace;
    if (!t)
        return STATUS_OK;
    if (t->count == t->capacity)
        TRY(host_reserve(f->host, &t->changes, &t->capacity, t->count + 1, sizeof *t->changes));
    t->changes[t->count++] = (fold_change){(uint32_t)start.text, (uint32_t)end.text,
                                           (uint32_t)start.fold, (uint32_t)end.fold};
    return STATUS_OK;
}

static void forget_changes(folder *f, place from) {
    fold_trace *t = f->trace;
    while (t && t->count > 0 && t->changes[t->count - 1].end > from.text)
        t->count--;
}

static inline uint8_t lower_ascii(uint8_t byte) {
    return (uint8_t)(byte + ((uint8_t)(byte - 'A') < 26) * 0x20);
}

/* Folds at least one ASCII byte, and stops before any other. Returns their number. */
static inline size_t fold_ascii(const uint8_t *text, size_t length, uint8_t *out) {
    size_t done = 0;
    for (; length - done >= LANES; done += LANES) {
        lanes block = lanes_load(text + done);
        lanes lowered = block | ((lanes)((lanes)(block - 'A') < 26) & 0x20);
        memcpy(out + done, &lowered, LANES);
        unsigned others = lanes_top_bits(block);
        if (others)
            return done + (size_t)__builtin_ctz(others);
    }
    for (; done < length && text[done] < 0x80; done++)
        out[done] = lower_ascii(text[done]);
    return done;
}

/* The hot loop: ASCII, and remembered characters of two or three bytes that keep their length.
 * It calls nothing, so that its few variables stay in registers. Returns the bytes folded. */
__attribute__((noinline)) static size_t
fold_in_step(const _Atomic uint32_t *table, const uint8_t *text, size_t length, uint8_t *out) {
    size_t at = 0;
    while (at < length) {
        uint32_t lead = text[at], entry;
        if (lead < 0x80) {
            if (at + 1 < length && text[at + 1] < 0x80)
                at += fold_ascii(text + at, length - at, out + at);
            else
                out[at++] = lower_ascii((uint8_t)lead);
            continue;
        }
        if (length - at < 2 || !utf8_is_continuation(text[at + 1]))
            break;
        /* ASCII and surrogates have no entries, so an overlong or surrogate form stops here. */
        uint32_t code = (lead & 0x1F) << 6 | (text[at + 1] & 0x3Fu);
        if (lead >> 5 == 0xC0 >> 5) {
            entry = atomic_load_explicit(&table[code], memory_order_relaxed);
            if (kind_of(entry) != 2)
                break;
            store_inline(out + at, entry);
            at += 2;
        } else if (lead >> 4 == 0xE0 >> 4 && code >= 0x800 >> 6 && length - at > 2 &&
                   utf8_is_continuation(text[at + 2])) {
            code = code << 6 | (text[at + 2] & 0x3Fu);
            entry = atomic_load_explicit(&table[code], memory_order_relaxed);
            if (kind_of(entry) != 3)
                break;
            store_inline(out + at, entry);
            at += 3;
        } else {
            break;
        }
    }
    return at;
}

static size_t previous_start(span text, size_t offset) {
    do
        offset--;
    while (utf8_is_continuation(text.bytes[offset]));
    return offset;
}

/* Folds one character that the hot loop left. Sets `*needs_rules` instead if the table cannot. */
static status fold_one(folder *f, bool *needs_rules) {
    place at = {f->at, f->out->length};
    uint8_t *out = f->out->bytes + at.fold;
    uint32_t code;
    size_t length = utf8_decode(f->text, at.text, &code);
    if (length == 0) {
        f->irregular = true;
        *out = f->text.bytes[at.text];
        f->cluster = (place){++f->at, ++f->out->length};
        return STATUS_OK;
    }
    uint32_t entry = entry_of(f->mode, code);
    size_t kind = kind_of(entry), folded = length;
    if (kind < KIND_INERT_MARK)
        f->cluster = at;
    if (kind <= KIND_LONGEST_INLINE) {
        store_inline(out, entry);
        folded = kind;
    } else if (kind == KIND_SAME || (kind == KIND_INERT_MARK && f->mark_end != at.text)) {
        for (size_t i = 0; i < length; i++)
            out[i] = f->text.bytes[at.text + i];
        f->mark_end = kind == KIND_INERT_MARK ? at.text + length : 0;
    } else {
        *needs_rules = true;
        return STATUS_OK;
    }
    f->at += length;
    f->out->length += folded;
    return folded == length ? STATUS_OK : record_change(f, at, (place){f->at, f->out->length});
}

/* Folds up to `limit`, or to the first character that needs the full rules. */
static status fold_by_table(folder *f, size_t limit) {
    buffer *out = f->out;
    /* The most that these characters grow is from two bytes to three. */
    TRY(buffer_reserve(f->host, out, (limit - f->at) / 2 * 3 + SLACK));
    for (bool needs_rules = false; f->at < limit && !needs_rules;) {
        size_t done = fold_in_step(entries[f->mode == FOLD_ACCENTS], f->text.bytes + f->at,
                                   limit - f->at, out->bytes + out->length);
        if (done > 0) {
            f->at += done;
            out->length += done;
            size_t last = previous_start(f->text, f->at);
            f->cluster = (place){last, out->length - (f->at - last)};
        }
        if (f->at < limit)
            TRY(fold_one(f, &needs_rules));
    }
    return STATUS_OK;
}

/* Folds the character at `offset` on its own, and returns its length. */
static size_t fold_alone(const folder *f, size_t offset, folded_character *fold) {
    uint32_t code;
    size_t length = utf8_decode(f->text, offset, &code);
    fold_rules_character(f->mode, code, fold);
    return length;
}

/* Moves `at` toward `end` over the characters that folded as they would alone. */
static status pass_independent(folder *f, place *at, place end) {
    while (at->text < end.text) {
        folded_character fold;
        size_t length = fold_alone(f, at->text, &fold);
        if (fold.length > end.fold - at->fold ||
            memcmp(f->out->bytes + at->fold, fold.bytes, fold.length) != 0)
            break;
        place next = {at->text + length, at->fold + fold.length};
        if (fold.length != length)
            TRY(record_change(f, *at, next));
        TRY(poll_between(f->host, at->text * RULES_COST, next.text * RULES_COST));
        *at = next;
    }
    return STATUS_OK;
}

/* The same backward, leaving the character at `start`. */
static status pass_independent_backward(const folder *f, place start, place *at) {
    for (;;) {
        size_t offset = previous_start(f->text, at->text);
        folded_character fold;
        fold_alone(f, offset, &fold);
        if (offset == start.text || fold.length > at->fold - start.fold ||
            memcmp(f->out->bytes + at->fold - fold.length, fold.bytes, fold.length) != 0)
            return STATUS_OK;
        TRY(poll_between(f->host, at->text * RULES_COST, offset * RULES_COST));
        *at = (place){offset, at->fold - fold.length};
    }
}

/* Compares a folded cluster with its characters' own folds. What differs is one change. */
static status align_cluster(folder *f, place start, place end) {
    place at = start;
    size_t changes = f->trace ? f->trace->count : 0;
    TRY(pass_independent(f, &at, end));
    if (at.text == end.text && at.fold == end.fold)
        return STATUS_OK;
    f->irregular = true;
    if (!f->trace)
        return STATUS_OK;
    /* An i may have taken a dot from among the marks, so it is not independent of them. */
    if (memchr(f->out->bytes + start.fold, 'i', at.fold - start.fold)) {
        f->trace->count = changes;
        at = start;
    }
    place tail = end;
    if (at.text < end.text)
        TRY(pass_independent_backward(f, at, &tail));
    TRY(record_change(f, at, tail));
    return pass_independent(f, &tail, end);
}

/* Folds the whole cluster of the character at f->at, taking back what the table made of it. */
static status fold_by_rules(folder *f) {
    place start = f->cluster;
    uint32_t code;
    size_t end = f->at + utf8_decode(f->text, f->at, &code);
    while (end < f->text.length && f->text.bytes[end] >= 0x80) {
        size_t length = utf8_decode(f->text, end, &code);
        if (length == 0 || kind_of(entry_of(f->mode, code)) < KIND_INERT_MARK)
            break;
        TRY(poll_between(f->host, end, end + length));
        end += length;
    }
    f->out->length = start.fold;
    forget_changes(f, start);
    span cluster = {f->text.bytes + start.text, end - start.text};
    TRY(fold_rules_cluster(f->host, f->mode, cluster, &f->workspace, f->out));
    f->at = end;
    f->cluster = (place){end, f->out->length};
    if (f->trace || (f->wants_irregular && !f->irregular))
        return align_cluster(f, start, f->cluster);
    return STATUS_OK;
}

static status fold_chunks(folder *f) {
    size_t length = f->text.length;
    if (f->mode == FOLD_NONE) {
        bool is_valid = true;
        if (f->wants_irregular)
            TRY(utf8_validate(f->host, f->text, &is_valid));
        f->irregular = !is_valid;
        return buffer_append(f->host, f->out, f->text.bytes, length);
    }
    /* One allocation, unless the text grows. */
    TRY(buffer_reserve(f->host, f->out, length + MIN(length, CHUNK) / 2 + SLACK));
    f->cluster = (place){0, f->out->length};
    while (f->at < length) {
        if (f->at > 0)
            TRY(host_poll(f->host));
        size_t limit = f->at + MIN(length - f->at, CHUNK);
        while (f->at < limit) {
            TRY(fold_by_table(f, limit));
            if (f->at < limit)
                TRY(fold_by_rules(f));
        }
    }
    return STATUS_OK;
}

static status run_folder(folder *f) {
    size_t old_length = f->out->length;
    status s = fold_chunks(f);
    if (f->workspace.decomposed.codes)
        fold_workspace_free(f->host, &f->workspace);
    if (s != STATUS_OK)
        f->out->length = old_length;
    return s;
}

status fold_append(const host *h, fold_mode mode, span text, buffer *out, bool *irregular) {
    /* On a word or two, setting a folder up would cost more than the fold. */
    if (mode != FOLD_NONE && text.length - 1 < SHORT_TEXT &&
        out->capacity - out->length > text.length &&
        fold_ascii(text.bytes, text.length, out->bytes + out->length) == text.length) {
        out->length += text.length;
        if (irregular)
            *irregular = false;
        return STATUS_OK;
    }
    folder f = {
        .host = h, .mode = mode, .text = text, .out = out, .wants_irregular = irregular != NULL};
    status s = run_folder(&f);
    if (irregular)
        *irregular = f.irregular;
    return s;
}

status fold_traced(const host *h, fold_mode mode, span text, buffer *out, fold_trace *trace) {
    folder f = {.host = h, .mode = mode, .text = text, .out = out, .trace = trace};
    out->length = trace->count = 0;
    if (text.length >= UINT32_MAX)
        return STATUS_TOO_BIG;
    TRY(run_folder(&f));
    return out->length >= UINT32_MAX ? STATUS_TOO_BIG : STATUS_OK;
}
