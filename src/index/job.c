#include "index/job.h"

#ifndef DYNSA_NO_THREADS
#include <pthread.h>
#include <signal.h>
#include <time.h>
#endif

#include "base/memory_storage.h"
#include "sa/sorter.h"
#include "tree/builder.h"

struct job {
    sorter *sorter;
    tree_shape shape;
    tree_header header;
    memory_storage blocks;
    status result;
#ifndef DYNSA_NO_THREADS
    bool has_thread;
    pthread_t thread;
    pthread_mutex_t lock; /* over the two flags */
    pthread_cond_t finishing;
    bool finished, abandoned;
#endif
};

static status build(job *j, block_store *store) {
    status s = sorter_sort(j->sorter, store->host);
    if (s == STATUS_OK)
        s = tree_build(store, &j->shape, sorter_rows, j->sorter, &j->header);
    sorter_close(j->sorter);
    j->sorter = NULL;
    return s;
}

static void free_job(job *j) {
    sorter_close(j->sorter);
    memory_storage_free(&j->blocks);
    host_free(&system_host, j);
}

#ifndef DYNSA_NO_THREADS
static const long POLL_NANOSECONDS = 2000000, SECOND = 1000000000;

static bool is_abandoned(void *context) {
    job *j = context;
    pthread_mutex_lock(&j->lock);
    bool abandoned = j->abandoned;
    pthread_mutex_unlock(&j->lock);
    return abandoned;
}

static void end_thread(job *j) {
    pthread_cond_destroy(&j->finishing);
    pthread_mutex_destroy(&j->lock);
}

static void *work(void *context) {
    job *j = context;
    host h = {system_host.resize, system_host.release, is_abandoned, j};
    block_store store = {.host = &h, .storage = memory_storage_interface(&j->blocks)};
    j->result = build(j, &store);
    block_store_close(&store);
    pthread_mutex_lock(&j->lock);
    bool abandoned = j->abandoned;
    j->finished = true;
    pthread_cond_signal(&j->finishing);
    pthread_mutex_unlock(&j->lock);
    if (abandoned) {
        end_thread(j);
        free_job(j);
    }
    return NULL;
}

static void start_thread(job *j) {
    sigset_t all, before;
    j->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    j->finishing = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    /* The program's signals are none of our thread's business. */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    j->has_thread = pthread_create(&j->thread, NULL, work, j) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

static bool finishes_soon(job *j) {
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_nsec += POLL_NANOSECONDS;
    until.tv_sec += until.tv_nsec / SECOND;
    until.tv_nsec %= SECOND;
    pthread_mutex_lock(&j->lock);
    if (!j->finished)
        pthread_cond_timedwait(&j->finishing, &j->lock, &until);
    bool finished = j->finished;
    pthread_mutex_unlock(&j->lock);
    return finished;
}

static status collect(job *j, sa *a) {
    while (!finishes_soon(j))
        TRY(host_poll(a->host));
    TRY(j->result);
    for (size_t i = 0; i < j->blocks.count; i++) {
        const memory_block *block = &j->blocks.blocks[i];
        TRY(host_poll(a->host));
        TRY(block_write(&a->store, block->key,
                        (span){block->bytes, block->length - BLOCK_CHECKSUM_BYTES}));
    }
    a->header.tree = j->header;
    return STATUS_OK;
}

/* Whether the thread is still at work, and so has taken the job over. */
static bool leave_to_thread(job *j) {
    pthread_t thread = j->thread;
    pthread_mutex_lock(&j->lock);
    bool at_work = j->abandoned = !j->finished;
    pthread_mutex_unlock(&j->lock);
    if (at_work) {
        pthread_detach(thread);
    } else {
        pthread_join(thread, NULL);
        end_thread(j);
    }
    return at_work;
}
#endif

status job_start(const sa *a, const batch *records, job **out) {
    job *j = host_alloc(&system_host, 1, sizeof *j);
    if (!j)
        return STATUS_NO_MEMORY;
    *j = (job){.shape = a->setting->shape, .header = a->header.tree, .blocks.host = &system_host};
    status s = sorter_open(&system_host, records, a->header.sample, &j->sorter);
    if (s != STATUS_OK) {
        free_job(j);
        return s;
    }
#ifndef DYNSA_NO_THREADS
    start_thread(j);
#endif
    *out = j;
    return STATUS_OK;
}

status job_wait(job *j, sa *a) {
#ifndef DYNSA_NO_THREADS
    if (j->has_thread)
        return collect(j, a);
#endif
    TRY(build(j, &a->store));
    a->header.tree = j->header;
    return STATUS_OK;
}

void job_close(job *j) {
#ifndef DYNSA_NO_THREADS
    if (j && j->has_thread && leave_to_thread(j))
        return;
#endif
    if (j)
        free_job(j);
}
