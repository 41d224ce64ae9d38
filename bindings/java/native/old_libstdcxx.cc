// What newer headers call in libstdc++, and the one of glibc 2.17's time lacks.
// These stay private to the library.
#include <new>
#include <stdexcept>

// NOLINTBEGIN(bugprone-reserved-identifier)
extern "C" {

[[noreturn]] void elh_bad_array_length() __asm__(
    "_ZSt28__throw_bad_array_new_lengthv");
void elh_bad_array_length() { throw std::bad_alloc(); }

[[noreturn]] void elh_out_of_range(const char *format, ...) __asm__(
    "_ZSt24__throw_out_of_range_fmtPKcz");
void elh_out_of_range(const char *format, ...) {
  std::__throw_out_of_range(format);
}

// Asked only by code that older headers made, which never holds the plugin's
// objects.
bool elh_is_make_shared_tag(const void *) __asm__(
    "_ZNSt19_Sp_make_shared_tag5_S_eqERKSt9type_info");
bool elh_is_make_shared_tag(const void *) { return false; }
}
// NOLINTEND(bugprone-reserved-identifier)
