// About how high the least sum of d risks can be on each band of levels. It proves nothing.
#pragma once

#include <vector>

namespace riskbounds {

// `integral` is that of the comonotonic sum, down to each of the ascending `depths`. For the band
// from depth i to a greater depth j, sums[i * n + j] gets the least of the convolution bounds in
// which the risks have equal depths: in all, each of the `shares` of the band. The others are
// infinite.
void flat_sums(const std::vector<double>& depths, const std::vector<double>& integral, double d,
               const std::vector<double>& shares, double* sums);

}  // namespace riskbounds
