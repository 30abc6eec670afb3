#include "base/thread.h"

#ifdef DYNSA_NO_THREADS
#define WITH_THREADS(argument, call) (void)(argument)

bool thread_start(thread *t, void *(*run)(void *), void *context) {
    (void)t, (void)run, (void)context;
    return false;
}
#else
#include <signal.h>
#include <time.h>

#define WITH_THREADS(argument, call) call

bool thread_start(thread *t, void *(*run)(void *), void *context) {
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    bool started = pthread_create(t, NULL, run, context) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return started;
}

static void wait_briefly(monitor *m) {
    const long nanoseconds = 2000000, second = 1000000000;
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_nsec += nanoseconds;
    until.tv_sec += until.tv_nsec / second;
    until.tv_nsec %= second;
    pthread_cond_timedwait(&m->changed, &m->lock, &until);
}
#endif

void thread_join(thread t) {
    WITH_THREADS(t, pthread_join(t, NULL));
}

void thread_detach(thread t) {
    WITH_THREADS(t, pthread_detach(t));
}

void monitor_open(monitor *m) {
    WITH_THREADS(m, (*m = (monitor){PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER}));
}

void monitor_close(monitor *m) {
    WITH_THREADS(m, pthread_cond_destroy(&m->changed));
    WITH_THREADS(m, pthread_mutex_destroy(&m->lock));
}

void monitor_enter(monitor *m) {
    WITH_THREADS(m, pthread_mutex_lock(&m->lock));
}

void monitor_leave(monitor *m) {
    WITH_THREADS(m, pthread_mutex_unlock(&m->lock));
}

void monitor_notify(monitor *m) {
    WITH_THREADS(m, pthread_cond_signal(&m->changed));
}

void monitor_wait_briefly(monitor *m) {
    WITH_THREADS(m, wait_briefly(m));
}
