/* Tells the chains of calls through the extension apart. */
#ifndef DYNSA_TESTS_CALL_PATHS_H
#define DYNSA_TESTS_CALL_PATHS_H

#include <stdbool.h>

/* Whether the present chain has not been asked about before, in this `setting`. */
bool call_path_is_new(unsigned setting);
void call_paths_forget(void);

#endif
