/* Where the linker cannot mark the library as one never to unload, it opens itself once more. */
#ifdef DYNSA_REOPEN_SELF
#define _GNU_SOURCE /* dladdr() */
#endif
#include <dlfcn.h>

#if defined(DYNSA_REOPEN_SELF) && !defined(SQLITE_CORE)
__attribute__((constructor)) static void stay_loaded(void) {
    static const char inside = 0;
    Dl_info self;
    if (dladdr(&inside, &self))
        dlopen(self.dli_fname, RTLD_LAZY | RTLD_LOCAL | RTLD_NOLOAD | RTLD_NODELETE);
}
#endif
