#include "index/values.h"

#include "base/hash.h"
#include "base/long_bytes.h"

status value_fold(const host *h, fold_mode mode, size_t long_length, const index_value *value,
                  buffer *room, folded_value *out) {
    *out = (folded_value){.text = value->bytes};
    if (value->kind == VALUE_BLOB) {
        out->record.flags = RECORD_BLOB;
    } else {
        bool irregular, is_ascii;
        room->length = 0;
        TRY(fold_append(h, mode, value->bytes, room, &irregular));
        TRY(bytes_are_ascii(h, value->bytes, &is_ascii));
        out->text = buffer_span(room);
        out->record.flags = (irregular ? RECORD_IRREGULAR : 0) | (is_ascii ? 0 : RECORD_WIDE);
    }
    if (out->text.length > INDEX_MAX_VALUE)
        return STATUS_TOO_BIG;
    out->record.length = (uint32_t)out->text.length;
    if (out->text.length >= long_length) {
        TRY(hash_long_bytes(h, out->text, 0, &out->record.checksum));
        out->record.checksum |= 1;
    }
    return STATUS_OK;
}

status query_prepare(const host *h, fold_mode mode, const index_pattern *pattern, query *q) {
    q->probe_count = q->raw.length = q->folded.length = 0;
    q->column = pattern->column;
    q->any_case = pattern->kind == PATTERN_RUN_ANY_CASE && mode == FOLD_NONE;
    TRY(buffer_append(h, &q->raw, pattern->bytes.bytes, pattern->bytes.length));
    span raw = buffer_span(&q->raw);
    if (pattern->kind != PATTERN_MATCH) {
        q->probes[q->probe_count++] = (probe){raw, RECORD_UNUSUAL, false};
        q->probes[q->probe_count++] = (probe){{0}, RECORD_UNUSUAL, true};
        return STATUS_OK;
    }
    TRY(fold_append(h, mode, raw, &q->folded, NULL));
    bool same = span_equal(raw, buffer_span(&q->folded));
    q->probes[q->probe_count++] = (probe){buffer_span(&q->folded), same ? 0 : RECORD_BLOB, false};
    if (!same)
        q->probes[q->probe_count++] = (probe){raw, RECORD_BLOB, true};
    return STATUS_OK;
}

void query_free(const host *h, query *q) {
    buffer_free(h, &q->raw);
    buffer_free(h, &q->folded);
}
