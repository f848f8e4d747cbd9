/* ALTREP vectors for test-altrep.R, whose contents come from calling an R function. */
#include <Rinternals.h>

#include <R_ext/Altrep.h>
#include <Rversion.h>

/* The first datum is the function, and the second the length. */
static R_xlen_t lazy_length(SEXP x) { return Rf_asInteger(R_altrep_data2(x)); }

/* Calls the function with a position, and keeps nothing. */
static SEXP lazy_element(SEXP x, R_xlen_t k) {
  SEXP position = PROTECT(Rf_ScalarReal(k + 1));
  SEXP call = PROTECT(Rf_lang2(R_altrep_data1(x), position));
  SEXP value = Rf_eval(call, R_GlobalEnv);
  UNPROTECT(2);
  return value;
}

static void *no_data(SEXP x, Rboolean writable) {
  (void)x;
  (void)writable;
  Rf_error("these data are unreadable");
}

static R_altrep_class_t unreadable_class, lazy_list_class;

SEXP unreadable_doubles(SEXP length) { return R_new_altrep(unreadable_class, R_NilValue, length); }

SEXP lazy_list(SEXP element, SEXP length) { return R_new_altrep(lazy_list_class, element, length); }

void R_init_lazy(DllInfo *dll) {
  unreadable_class = R_make_altreal_class("unreadable", "lazy", dll);
  R_set_altrep_Length_method(unreadable_class, lazy_length);
  R_set_altvec_Dataptr_method(unreadable_class, no_data);
#if R_VERSION >= R_Version(4, 3, 0)
  lazy_list_class = R_make_altlist_class("lazy_list", "lazy", dll);
  R_set_altrep_Length_method(lazy_list_class, lazy_length);
  R_set_altlist_Elt_method(lazy_list_class, lazy_element);
#endif
}
