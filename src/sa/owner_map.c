#include "sa/owner_map.h"

#include "sa/record_page.h"

enum {
    GRAINS_PER_RECORD = 64, /* at least, on average: about so rarely is a slot left to the pages */
    CACHE_SHARE = 8,        /* the most that one map may take of it */
    /* The cost of making a map, in look-ups that it spares. */
    LOOK_UPS_PER_PAGE = 2,
    RECORDS_PER_LOOK_UP = 32,
    POLL_PAGES = 16
};

typedef struct cached_map {
    cache_entry entry;
    owner_map map;
    owner_cell cells[];
} cached_map;

/* The slots of edits belong to the piece table. */
static uint32_t mappable_slots(const sa *a) {
    uint64_t listed = (uint64_t)a->directory.count << a->header.page_shift;
    return (uint32_t)MIN(MIN(a->header.slots, a->header.first_edit_slot), listed);
}

static uint32_t cell_of(const owner_map *m, uint32_t slot) {
    return (slot >> m->grain_shift) / OWNER_CELL_GRAINS;
}

/* Until the totals are taken, `before` counts the cell's own starts. */
static void enter_page(cached_map *c, const record_page *page, uint32_t first_slot,
                       uint32_t first_record) {
    owner_map *m = &c->map;
    if (first_record == 0)
        m->first_row = page->first_row;
    if (m->counting == first_record && !page->rows &&
        (uint64_t)page->first_row - (uint64_t)m->first_row == first_record)
        m->counting += page->count;
    for (uint32_t i = 0; i < page->count && first_slot + page->starts[i] < m->slots; i++) {
        uint32_t slot = first_slot + page->starts[i];
        uint32_t bit = 1U << (slot >> m->grain_shift) % OWNER_CELL_GRAINS;
        owner_cell *cell = &c->cells[cell_of(m, slot)];
        /* Two starts in a grain would count as one, so all of that cell is left to the pages. */
        cell->starts |= cell->starts & bit ? UINT32_MAX : bit;
        cell->before++;
    }
}

static status enter_pages(sa *a, cached_map *c) {
    for (uint32_t at = 0; at < a->directory.count; at++) {
        const directory_entry *entry = &a->directory.entries[at];
        record_page *page = (record_page *)entry->page;
        if (entry->count == 0)
            continue;
        if (!page)
            TRY(record_page_read(a, at, entry->count, &page));
        enter_page(c, page, at << a->header.page_shift, entry->first_record);
        if (!entry->page)
            host_free(a->host, page);
        if ((at + 1) % POLL_PAGES == 0)
            TRY(host_poll(a->host));
    }
    for (uint32_t i = 0, total = 0; i <= cell_of(&c->map, c->map.slots - 1); i++) {
        uint32_t own = c->cells[i].before;
        c->cells[i].before = total;
        total += own;
    }
    return c->cells[0].starts & 1 ? STATUS_OK : STATUS_CORRUPT;
}

static status make_map(sa *a) {
    directory *d = &a->directory;
    cache *kept = a->setting->cache;
    owner_map m = {.slots = mappable_slots(a)};
    m.grain_shift = bit_width(m.slots / a->header.records / GRAINS_PER_RECORD / 2);
    size_t size = sizeof(cached_map) + (cell_of(&m, m.slots) + 1) * sizeof(owner_cell);
    d->unmapped_look_ups = 0;
    if (size > kept->limit / CACHE_SHARE)
        return STATUS_OK;
    cached_map *c = host_zalloc(a->host, 1, size);
    if (!c)
        return STATUS_NO_MEMORY;
    m.cells = c->cells;
    c->map = m;
    c->entry.bytes = (uint32_t)size;
    status s = enter_pages(a, c);
    if (s != STATUS_OK) {
        host_free(a->host, c);
        return s;
    }
    cache_drop(kept, d->owners);
    return cache_add_lasting(kept, &c->entry, &d->owners);
}

status owner_map_get(sa *a, uint32_t count, owner_map *out) {
    directory *d = &a->directory;
    if ((d->owners ? ((cached_map *)d->owners)->map.slots : 0) < mappable_slots(a)) {
        d->unmapped_look_ups += count;
        if (d->unmapped_look_ups >
            d->count * LOOK_UPS_PER_PAGE + a->header.records / RECORDS_PER_LOOK_UP)
            TRY(make_map(a));
    }
    *out = (owner_map){0};
    if (d->owners) {
        cache_touch(d->owners);
        *out = ((cached_map *)d->owners)->map;
    }
    return STATUS_OK;
}
