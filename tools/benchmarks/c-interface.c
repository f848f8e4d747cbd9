/* Loops of calls from C, for c-interface.R. Each returns its last probability. */
#include <math.h>

#include <Rinternals.h>
#include <quadtail.h>

#define REPEATED(times, call)                                \
  double p = NAN;                                            \
  for (int k = Rf_asInteger(times); k > 0; k--) p = (call);  \
  return Rf_ScalarReal(p)

SEXP repeat_sum(SEXP times, SEXP q, SEXP lambda) {
  REPEATED(times, exp(quadtail_sum(*REAL(q), REAL(lambda), NULL, NULL, XLENGTH(lambda), 0, 0).log_p));
}

SEXP repeat_matrix(SEXP times, SEXP q, SEXP Sigma) {
  REPEATED(times, exp(quadtail_matrix(*REAL(q), REAL(Sigma), Rf_nrows(Sigma), 0).log_p));
}

SEXP repeat_skato(SEXP times, SEXP score, SEXP Sigma) {
  REPEATED(times, exp(quadtail_skato(REAL(score), REAL(Sigma), NULL, XLENGTH(score), NULL, 0).log_p));
}

typedef void qfc_routine(double *, double *, int *, int *, double *, double *, int *, double *,
                         double *, int *, double *);

/* Davies's routine at `address`, to an absolute error of 1e-6. */
SEXP repeat_qfc(SEXP times, SEXP q, SEXP lambda, SEXP ncp, SEXP df, SEXP address) {
  qfc_routine *qfc = (qfc_routine *)R_ExternalPtrAddrFn(address);
  int count = LENGTH(lambda), limit = 1000000, fault;
  double sigma = 0, accuracy = 1e-6, trace[7], lower;
  REPEATED(times, (qfc(REAL(lambda), REAL(ncp), INTEGER(df), &count, &sigma, REAL(q), &limit,
                       &accuracy, trace, &fault, &lower),
                   1 - lower));
}
