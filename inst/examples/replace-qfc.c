#include <math.h>
#include <quadtail.h>

/* P(Q > c) for Q = sum_j lb[j] chisq(1), where the code had:
 *
 *   qfc(lb, nc, n, &r, &sigma, &c, &lim, &acc, trace, &ifault, &res);
 *   if (ifault != 0) ... try again, or fall back on a moment method ...
 *   return 1 - res;
 */
double p_value(double c, const double *lb, int r) {
  quadtail_result result = quadtail_sum(c, lb, NULL, NULL, r, 0, 0);
  return result.status == QUADTAIL_OK ? exp(result.log_p) : NAN;
}
