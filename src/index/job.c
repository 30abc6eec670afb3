#include "index/job.h"

#include "base/thread.h"
#include "sa/sorter.h"

typedef struct part {
    tree_part leaves;
    bool is_packed;
} part;

struct job {
    host host; /* the system's, interrupted once the job is abandoned */
    sorter *sorter;
    tree_shape shape;
    bool in_halves, has_thread;
    thread thread;
    status second_half;
    uint32_t part_count;

    monitor monitor; /* over what follows; a part's leaves belong to the one who packs them */
    status result;
    bool is_sorted, finished, abandoned;
    uint32_t parts_taken, parts_packed;
    part parts[];
};

static bool is_abandoned(void *context) {
    job *j = context;
    monitor_enter(&j->monitor);
    bool abandoned = j->abandoned;
    monitor_leave(&j->monitor);
    return abandoned;
}

static void free_job(job *j) {
    sorter_close(j->sorter);
    for (uint32_t i = 0; i < j->part_count; i++)
        tree_part_free(&system_host, &j->parts[i].leaves);
    monitor_close(&j->monitor);
    host_free(&system_host, j);
}

static void *sort_second_half(void *context) {
    job *j = context;
    j->second_half = sorter_sort_half(j->sorter, 1, &j->host);
    return NULL;
}

static status sort(job *j) {
    thread other;
    if (!j->in_halves || !thread_start(&other, sort_second_half, j))
        return sorter_sort(j->sorter, SORT_FASTEST, &j->host);
    status s = sorter_sort_half(j->sorter, 0, &j->host);
    thread_join(other);
    return s == STATUS_OK ? j->second_half : s;
}

/* Inside the monitor, which it leaves meanwhile. False if there is no part to take now. */
static bool pack_next_part(job *j) {
    if (!j->is_sorted || j->abandoned || j->result != STATUS_OK || j->parts_taken == j->part_count)
        return false;
    uint32_t number = j->parts_taken++;
    monitor_leave(&j->monitor);
    status s = sorter_pack_part(j->sorter, &j->shape, number, &j->parts[number].leaves);
    monitor_enter(&j->monitor);
    j->parts[number].is_packed = true;
    if (s != STATUS_OK)
        j->result = s;
    if (++j->parts_packed == j->part_count) {
        sorter_close(j->sorter);
        j->sorter = NULL;
    }
    monitor_notify(&j->monitor);
    return true;
}

static void *work(void *context) {
    job *j = context;
    status s = sort(j);
    monitor_enter(&j->monitor);
    j->result = s;
    j->is_sorted = true;
    monitor_notify(&j->monitor);
    while (pack_next_part(j))
        continue;
    bool abandoned = j->abandoned;
    j->finished = true;
    monitor_leave(&j->monitor);
    if (abandoned)
        free_job(j);
    return NULL;
}

status job_start(const sa *a, const tree_shape *shape, const batch *records, bool has_spare_core,
                 job **out) {
    sorter *s;
    TRY(sorter_open(&system_host, records, a->header.sample, a->host, &s));
    uint32_t parts = tree_part_count(shape, sorter_row_count(s));
    job *j = host_zalloc(&system_host, 1, sizeof *j + parts * sizeof *j->parts);
    if (!j) {
        sorter_close(s);
        return STATUS_NO_MEMORY;
    }
    j->host = (host){system_host.resize, system_host.release, is_abandoned, j};
    j->sorter = s;
    j->shape = *shape;
    j->in_halves = has_spare_core && sorter_has_halves(s);
    j->part_count = parts;
    monitor_open(&j->monitor);
    j->has_thread = thread_start(&j->thread, work, j);
    *out = j;
    return STATUS_OK;
}

static status write_parts(job *j, tree_builder *builder, bool helps) {
    for (part *next = j->parts; next < j->parts + j->part_count;) {
        TRY(host_poll(builder->store->host));
        monitor_enter(&j->monitor);
        status s = j->result;
        bool is_ready = next->is_packed;
        if (s == STATUS_OK && !is_ready && !(helps && pack_next_part(j)))
            monitor_wait_briefly(&j->monitor);
        monitor_leave(&j->monitor);
        TRY(s);
        if (is_ready) {
            TRY(builder_add(builder, &next->leaves));
            tree_part_free(&system_host, &next++->leaves);
        }
    }
    return builder_finish(builder);
}

status job_wait(job *j, sa *a, bool helps) {
    if (!j->has_thread) {
        TRY(sorter_sort(j->sorter, SORT_INTERRUPTIBLY, a->host));
        j->is_sorted = true;
    }
    tree_builder builder = {.store = &a->store, .shape = &j->shape, .header = &a->header.tree};
    status s = write_parts(j, &builder, helps || !j->has_thread);
    builder_close(&builder);
    return s;
}

void job_close(job *j) {
    if (!j)
        return;
    if (j->has_thread) {
        thread worker = j->thread;
        monitor_enter(&j->monitor);
        bool at_work = j->abandoned = !j->finished;
        monitor_leave(&j->monitor);
        if (at_work) {
            thread_detach(worker);
            return;
        }
        thread_join(worker);
    }
    free_job(j);
}
