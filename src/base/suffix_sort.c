#include "base/suffix_sort.h"

#include <divsufsort.h>

status suffix_sort(span text, int32_t *order) {
    if (text.length > INT32_MAX)
        return STATUS_TOO_BIG;
    if (text.length == 0)
        return STATUS_OK;
    return divsufsort(text.bytes, order, (saidx_t)text.length) == 0 ? STATUS_OK : STATUS_NO_MEMORY;
}
