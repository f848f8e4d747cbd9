/* Keeps R's long jumps from crossing Rust frames.
 *
 * An interrupt, a time limit or a failed allocation makes R jump. The two guarded calls below
 * catch the jump and report it. Rust then stops its threads and returns, and the R side resumes
 * the jump, so the user's handlers see the condition that R raised. */
#include <setjmp.h>

#include <R_ext/Utils.h>
#include <Rinternals.h>

static SEXP pending_jump;

static void catch_jump(void *landing, Rboolean jumping) {
  if (jumping) longjmp(*(jmp_buf *)landing, 1);
}

/* body(data), or NULL if R jumped out of it. */
static SEXP guarded(SEXP (*body)(void *), void *data) {
  jmp_buf landing;
  if (setjmp(landing)) return NULL;
  SEXP value = R_UnwindProtect(body, data, catch_jump, &landing, pending_jump);
  SETCAR(pending_jump, R_NilValue); /* The token would keep the value alive and shared. */
  return value;
}

static SEXP check_interrupt(void *unused) {
  (void)unused;
  R_CheckUserInterrupt();
  return R_NilValue;
}

static SEXP allocate_doubles(void *length) {
  return Rf_allocVector(REALSXP, *(R_xlen_t *)length);
}

int quadtail_interrupted(void) { return guarded(check_interrupt, NULL) == NULL; }

SEXP quadtail_allocate_doubles(R_xlen_t length) { return guarded(allocate_doubles, &length); }

SEXP quadtail_resume_jump(SEXP unused) {
  (void)unused;
  R_ContinueUnwind(pending_jump);
  return R_NilValue;
}

void quadtail_prepare_jumps(void) {
  pending_jump = R_MakeUnwindCont();
  R_PreserveObject(pending_jump);
}
