// This file leaves quadtail_init() to calls.c, and includes the header after R's.
#include <thread>
#include <vector>

#define R_NO_REMAP
#include <Rinternals.h>
#include <quadtail.h>

// A thread for each q.
extern "C" SEXP client_threads(SEXP q, SEXP Sigma) {
  SEXP log_p = PROTECT(Rf_duplicate(q));
  double *values = REAL(log_p);
  const double *matrix = REAL(Sigma);
  const size_t rows = Rf_nrows(Sigma);
  std::vector<std::thread> threads;
  for (R_xlen_t k = 0; k < XLENGTH(q); k++) {
    threads.emplace_back([=] { values[k] = quadtail_matrix(values[k], matrix, rows, 0).log_p; });
  }
  for (auto &thread : threads) thread.join();
  UNPROTECT(1);
  return log_p;
}
