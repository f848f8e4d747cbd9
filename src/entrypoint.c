/* Registers the routines that R calls, and those that other packages' compiled code calls. */
#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>
#include <Rinternals.h>

/* Here the C interface is linked, not looked up. */
#define QUADTAIL_STANDALONE
#include "../inst/include/quadtail.h"

void R_init_quadtail_extendr(DllInfo *dll);
void quadtail_prepare_jumps(void);
SEXP quadtail_resume_jump(SEXP call);
SEXP quadtail_fast_probability(SEXP call);
SEXP quadtail_fast_davies(SEXP call);
SEXP quadtail_fast_imhof(SEXP call);
SEXP quadtail_fast_farebrother(SEXP call);
SEXP quadtail_fast_matched_tails(SEXP call);
SEXP quadtail_fast_quadform(SEXP call);
SEXP quadtail_fast_tidy_matrix(SEXP call);
SEXP quadtail_fast_count(SEXP call);

static const R_ExternalMethodDef external_routines[] = {
    {"quadtail_resume_jump", (DL_FUNC)&quadtail_resume_jump, 0},
    {"quadtail_fast_probability", (DL_FUNC)&quadtail_fast_probability, 7},
    {"quadtail_fast_davies", (DL_FUNC)&quadtail_fast_davies, 7},
    {"quadtail_fast_imhof", (DL_FUNC)&quadtail_fast_imhof, 7},
    {"quadtail_fast_farebrother", (DL_FUNC)&quadtail_fast_farebrother, 7},
    {"quadtail_fast_matched_tails", (DL_FUNC)&quadtail_fast_matched_tails, 6},
    {"quadtail_fast_quadform", (DL_FUNC)&quadtail_fast_quadform, 5},
    {"quadtail_fast_tidy_matrix", (DL_FUNC)&quadtail_fast_tidy_matrix, 1},
    {"quadtail_fast_count", (DL_FUNC)&quadtail_fast_count, 1},
    {NULL, NULL, 0}};

#define OFFER(name) R_RegisterCCallable("quadtail", #name, (DL_FUNC)&name)

attribute_visible void R_init_quadtail(DllInfo *dll) {
  quadtail_prepare_jumps();
  R_registerRoutines(dll, NULL, NULL, NULL, external_routines);
  R_init_quadtail_extendr(dll);
  R_useDynamicSymbols(dll, FALSE);
  OFFER(quadtail_version);
  OFFER(quadtail_sum);
  OFFER(quadtail_matrix);
  OFFER(quadtail_skato);
  OFFER(quadtail_status_text);
}
