#include "lent_text.h"

#include "base/long_bytes.h"

#ifndef DYNSA_NO_THREADS
#include <pthread.h>
#endif

struct lent_text {
    lent_text *next;
    size_t holders, length;
    uint8_t bytes[];
};

/* SQLite tells a destructor nothing but the address that it was given, and may call it on another
 * thread. So the process has one list, in which an address finds its text. */
static lent_text *all_texts;

#ifdef DYNSA_NO_THREADS
#define LOCK_LIST() ((void)0)
#define UNLOCK_LIST() ((void)0)
#else
static pthread_mutex_t list_lock = PTHREAD_MUTEX_INITIALIZER;
#define LOCK_LIST() pthread_mutex_lock(&list_lock)
#define UNLOCK_LIST() pthread_mutex_unlock(&list_lock)
#endif

status lent_text_new(const host *h, span text, lent_text **out) {
    lent_text *lent = sqlite3_malloc64(sizeof *lent + text.length);
    status s = lent ? bytes_move(h, lent->bytes, text.bytes, text.length) : STATUS_NO_MEMORY;
    *out = s == STATUS_OK ? lent : NULL;
    if (s != STATUS_OK) {
        sqlite3_free(lent);
        return s;
    }
    lent->holders = 1;
    lent->length = text.length;
    LOCK_LIST();
    lent->next = all_texts;
    all_texts = lent;
    UNLOCK_LIST();
    return STATUS_OK;
}

static void release_part(void *address) {
    LOCK_LIST();
    lent_text **link = &all_texts;
    while ((uintptr_t)address - (uintptr_t)(*link)->bytes > (*link)->length)
        link = &(*link)->next;
    lent_text *unused = --(*link)->holders == 0 ? *link : NULL;
    if (unused)
        *link = unused->next;
    UNLOCK_LIST();
    sqlite3_free(unused);
}

void lent_text_release(lent_text *text) {
    if (text)
        release_part(text->bytes);
}

void lent_text_result(lent_text *text, size_t start, size_t length, sqlite3_context *result) {
    LOCK_LIST();
    text->holders++;
    UNLOCK_LIST();
    sqlite3_result_blob64(result, text->bytes + start, length, release_part);
}
