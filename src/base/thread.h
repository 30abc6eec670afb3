/* Threads and their locks. With DYNSA_NO_THREADS no thread ever starts, and locks do nothing. */
#ifndef DYNSA_BASE_THREAD_H
#define DYNSA_BASE_THREAD_H

#include <stdbool.h>

#ifdef DYNSA_NO_THREADS
typedef int thread, monitor;
#else
#include <pthread.h>

typedef pthread_t thread;

typedef struct monitor {
    pthread_mutex_t lock;
    pthread_cond_t changed;
} monitor;
#endif

/* False if there is no thread to be had. The new one receives no signals. */
bool thread_start(thread *t, void *(*run)(void *), void *context);
void thread_join(thread t);
void thread_detach(thread t);

void monitor_open(monitor *m);
void monitor_close(monitor *m);
void monitor_enter(monitor *m);
void monitor_leave(monitor *m);

/* Between entering and leaving. A wait ends after 2 ms at the latest. */
void monitor_notify(monitor *m);
void monitor_wait_briefly(monitor *m);

#endif
