/* The piece table: where the slots of edited records now lie, as in a text editor.
 *
 * A piece is a stretch of a record whose first position, and every `sample`-th after it, own
 * consecutive slots. A record that was never edited is one piece, which is not listed.
 *
 *   before   [ slots 10 11 12 13 14 15                ]
 *   after    [ 10 11 ][ 90 91 (inserted) ][ 14 15     ]
 *
 * An edit is widened to end at a sampled position, so every piece starts with a sample, and no
 * suffix is ever `sample` steps or more from one. */
#ifndef DYNSA_SA_PIECES_H
#define DYNSA_SA_PIECES_H

#include "sa/sa.h"

status pieces_save(sa *a);
void pieces_forget(sa *a);

/* The listed piece that owns `slot`, or NULL. It lasts until the table changes. */
status pieces_with_slot(sa *a, uint32_t slot, const piece **out);

/* The piece of record `number`, which is `r`, that holds `offset`, which is below its length. */
status pieces_at(sa *a, uint32_t number, const record *r, uint32_t offset, piece *out);

/* The first sampled position from `*offset` on, and its slot; or the record's length. */
status pieces_next_sample(sa *a, uint32_t number, const record *r, uint32_t *offset,
                          uint32_t *slot);

/* Replaces `start` .. `end` - 1, where `end` is sampled or the record's length, by `inserted`
 * positions that own new slots from `*first_slot` on. */
status pieces_replace(sa *a, uint32_t number, const record *r, uint32_t start, uint32_t end,
                      uint32_t inserted, uint32_t *first_slot);

/* Drops a record's pieces. */
status pieces_remove(sa *a, uint32_t number);

#endif
