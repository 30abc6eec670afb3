/* A window's suffix array as JSON. Writing it costs far more than a short slide, so it is tuned. */
#ifndef DYNSA_EXT_WINDOW_JSON_H
#define DYNSA_EXT_WINDOW_JSON_H

#include "window/window.h"

/* The positions, counted from 1, as a NUL-terminated JSON array. The caller frees it. */
status window_json(const window *w, char **json);

#endif
