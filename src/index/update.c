/* An UPDATE as factor updates: finds the old text, diffs it, and edits while that pays. */
#include "index/state.h"
#include "sa/change.h"

/* `old->bytes` stays NULL if the text is not to be had at a fair price. */
static status find_old_text(text_index *ix, held_record held, const record *stored,
                            const index_value *hint, uint64_t allowance, span *old) {
    buffer *room = &ix->writer->old_text;
    *old = (span){0};
    if (hint && stored->checksum) {
        folded_value folded;
        status s = value_fold(&ix->scratch.base, ix->fold, 0, hint, room, &folded);
        if (s != STATUS_OK && s != STATUS_TOO_BIG)
            return s;
        if (folded.record.checksum == stored->checksum && folded.record.length == stored->length) {
            *old = folded.text;
            return STATUS_OK;
        }
    }
    if (stored->length <= allowance / (ix->policy.tuning.immediate ? 1 : 2)) {
        TRY(sa_read_back(held.tree, held.number, room));
        *old = buffer_span(room);
    }
    return STATUS_OK;
}

/* From the right, so that each edit has old text to its left and new text to its right. */
static status apply_edits(text_index *ix, held_record held, record *r, span old, span new,
                          uint64_t allowance, bool *done) {
    const diff *d = &ix->writer->edits;
    uint64_t spent = d->changed + d->count * policy_factor_steps(&ix->policy);
    for (size_t i = d->count; i-- > 0;) {
        const diff_edit *edit = &d->edits[i];
        factor f = {
            {old.bytes, edit->old_offset},
            {new.length ? new.bytes + edit->new_offset : NULL, new.length - edit->new_offset},
            (uint32_t)edit->removed,
            (uint32_t)edit->inserted};
        if (spent >= allowance)
            return STATUS_OK;
        /* An edit cannot stop halfway, so first see how far its reordering can reach. */
        uint32_t reach = 0, limit = policy_reach_limit(&ix->policy, allowance - spent);
        if (f.left.length > limit)
            TRY(sa_repeated_length(held.tree, f.left, limit, &reach));
        if (f.left.length > limit && reach == limit)
            return STATUS_OK;
        edit_work work = {0};
        TRY(sa_edit(held.tree, held.number, r, &f, &work));
        ix->activity.factor_updates++;
        ix->activity.rows_moved += work.rows_moved;
        spent += work.rows_moved + work.rows_visited;
    }
    *done = true;
    return STATUS_OK;
}

status update_record(text_index *ix, held_record held, const folded_value *value,
                     const index_value *hint, bool *done) {
    record stored, r;
    TRY(records_get(held.tree, held.number, &stored));
    *done = stored.checksum && stored.checksum == value->record.checksum &&
            stored.length == value->record.length;
    r = stored;
    if (!*done) {
        uint64_t allowance = policy_edit_allowance(&ix->policy, &held.tree->header, stored.length,
                                                   value->text.length);
        bool may_mask = !ix->policy.tuning.immediate;
        if (may_mask && (!stored.checksum || allowance <= policy_factor_steps(&ix->policy)))
            return STATUS_OK;
        span old;
        TRY(find_old_text(ix, held, &stored, hint, allowance, &old));
        if (!old.bytes)
            return STATUS_OK;
        status s = diff_edits(ix->host, old, value->text, allowance, &ix->writer->edits);
        if (s != STATUS_OK)
            return s == STATUS_TOO_BIG ? STATUS_OK : s;
        TRY(apply_edits(ix, held, &r, old, value->text, allowance, done));
    }
    /* A record that was given up halfway is about to be masked, and needs only its length. */
    if (*done)
        r = value->record;
    bool same =
        r.length == stored.length && r.checksum == stored.checksum && r.flags == stored.flags;
    return same ? STATUS_OK : records_update(held.tree, held.number, &r);
}
