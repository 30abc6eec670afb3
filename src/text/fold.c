/* Most characters fold on their own to a few bytes, which a table remembers. Only a cluster with a
 * joining character, or a long fold, goes through the full rules of fold_rules.h. */
#include "text/fold.h"

#include <stdatomic.h>

#include "text/fold_rules.h"
#include "text/lanes.h"
#include "text/utf8.h"

enum {
    REMEMBERED_CODES = 0x20000, /* beyond are rare ideographs, tags and private use */
    CHUNK = 1 << 16,            /* bytes of text between two polls */
    SLACK = 2 * LANES           /* the loops write whole words, and end a character past a chunk */
};

/* An entry has one of these in its top byte; from 1 to 3, its low bytes are the fold. */
enum { KIND_UNKNOWN = 0, KIND_LONGEST_INLINE = 3, KIND_SAME_FOUR_BYTES, KIND_LONG, KIND_JOINS };

/* Filled on demand, so a first query pays for its own characters only. Threads that race store the
 * same value, and an entry depends on no other memory. */
static _Atomic uint32_t entries[2][REMEMBERED_CODES];

static unsigned kind_of(uint32_t entry) {
    return entry >> 24;
}

static uint32_t make_entry(fold_mode mode, uint32_t code) {
    folded_character fold;
    fold_rules_character(mode, code, &fold);
    if (fold.joins)
        return (uint32_t)KIND_JOINS << 24;
    if (fold.length <= KIND_LONGEST_INLINE) {
        uint32_t entry = (uint32_t)fold.length << 24;
        for (size_t i = 0; i < fold.length; i++)
            entry |= (uint32_t)fold.bytes[i] << 8 * i;
        return entry;
    }
    uint32_t first;
    bool same =
        utf8_decode((span){fold.bytes, fold.length}, 0, &first) == fold.length && first == code;
    return (uint32_t)(same ? KIND_SAME_FOUR_BYTES : KIND_LONG) << 24;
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
    place cluster; /* where the cluster began that a joining character at `at` would extend */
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
        out[done] = (uint8_t)(text[done] - 'A') < 26 ? text[done] | 0x20 : text[done];
    return done;
}

/* Folds up to `limit`, or to the first character that needs the full rules. */
static status fold_by_table(folder *f, size_t limit) {
    /* The most that these characters grow is from two bytes to three. */
    TRY(buffer_reserve(f->host, f->out, (limit - f->at) / 2 * 3 + SLACK));
    const span text = f->text;
    const fold_mode mode = f->mode;
    const bool tracing = f->trace != NULL;
    uint8_t *out = f->out->bytes;
    place at = {f->at, f->out->length}, cluster = f->cluster;
    while (at.text < limit) {
        if (text.bytes[at.text] < 0x80) {
            size_t run = fold_ascii(text.bytes + at.text, limit - at.text, out + at.fold);
            at = (place){at.text + run, at.fold + run};
            cluster = (place){at.text - 1, at.fold - 1};
            continue;
        }
        uint32_t code;
        size_t length = utf8_decode(text, at.text, &code);
        if (length == 0) {
            f->irregular = true;
            out[at.fold++] = text.bytes[at.text++];
            cluster = at;
            continue;
        }
        uint32_t entry = entry_of(mode, code);
        size_t kind = kind_of(entry);
        if (kind <= KIND_LONGEST_INLINE) {
            for (unsigned i = 0; i < KIND_LONGEST_INLINE; i++)
                out[at.fold + i] = (uint8_t)(entry >> 8 * i);
        } else if (kind == KIND_SAME_FOUR_BYTES) {
            memcpy(out + at.fold, text.bytes + at.text, 4);
        } else {
            cluster = kind == KIND_JOINS ? cluster : at;
            break;
        }
        cluster = at;
        at = (place){at.text + length, at.fold + kind};
        if (tracing && kind != length)
            TRY(record_change(f, cluster, at));
    }
    f->at = at.text;
    f->out->length = at.fold;
    f->cluster = cluster;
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
        *at = next;
    }
    return STATUS_OK;
}

/* The same from `end` backward, leaving the character at `start`. */
static place independent_tail(const folder *f, place start, place end) {
    for (;;) {
        size_t offset = end.text - 1;
        while (utf8_is_continuation(f->text.bytes[offset]))
            offset--;
        folded_character fold;
        fold_alone(f, offset, &fold);
        if (offset == start.text || fold.length > end.fold - start.fold ||
            memcmp(f->out->bytes + end.fold - fold.length, fold.bytes, fold.length) != 0)
            return end;
        end = (place){offset, end.fold - fold.length};
    }
}

/* Compares a folded cluster with its characters' own folds. What differs is one change. */
static status align_cluster(folder *f, place start, place end) {
    place at = start;
    TRY(pass_independent(f, &at, end));
    if (at.text == end.text && at.fold == end.fold)
        return STATUS_OK;
    f->irregular = true;
    if (!f->trace)
        return STATUS_OK;
    place tail = at.text < end.text ? independent_tail(f, at, end) : end;
    TRY(record_change(f, at, tail));
    return pass_independent(f, &tail, end);
}

/* Folds the whole cluster of the character at f->at, taking back what the table made of it. */
static status fold_by_rules(folder *f) {
    place start = f->cluster;
    uint32_t code;
    size_t end = f->at + utf8_decode(f->text, f->at, &code);
    while (end < f->text.length) {
        size_t length = utf8_decode(f->text, end, &code);
        if (length == 0 || kind_of(entry_of(f->mode, code)) != KIND_JOINS)
            break;
        end += length;
    }
    f->out->length = start.fold;
    if (f->trace && f->trace->count && f->trace->changes[f->trace->count - 1].end > start.text)
        f->trace->count--;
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
        f->irregular = f->wants_irregular && !utf8_is_valid(f->text);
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
