/* For LD_PRELOAD: gives dynsa to every connection of a program that has no way to load an
 * extension, such as a dqlite node. The program must use the shared libsqlite3. */
#include <dynsa.h>

__attribute__((constructor)) static void register_dynsa(void) {
    sqlite3_auto_extension((void (*)(void))sqlite3_dynsa_init);
}
