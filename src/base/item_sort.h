/* qsort() for arrays so long that an interrupt could not wait for it. */
#ifndef DYNSA_BASE_ITEM_SORT_H
#define DYNSA_BASE_ITEM_SORT_H

#include "base/host.h"

/* Up to this many items, it is qsort() and cannot fail. More take room for half of them. */
enum { ITEM_SORT_RUN = 1 << 14 };

typedef int (*item_order)(const void *left, const void *right);

/* `items` may be NULL if there are none. A failure leaves the same items, in any order. */
status item_sort(const host *h, void *items, size_t count, size_t size, item_order compare);

#endif
