/* An allocator for one thread that keeps freed blocks by their size, as malloc() would take a
 * quarter of a trial's time. Under ASan it keeps none. Sizes are multiples of 8. */
#ifndef DYNSA_TESTS_POOL_H
#define DYNSA_TESTS_POOL_H

void *pool_take(int size);
void *pool_resize(void *block, int size);
void pool_give_back(void *block);
int pool_size(void *block);

#endif
