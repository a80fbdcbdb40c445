// The likelihood's data and unknowns. jlsgev.stan describes each. Indices are Stan's, from 1.
#ifndef JLSGEV_DATA_HPP
#define JLSGEV_DATA_HPP

#include <vector>

namespace jlsgev {

using Ints = std::vector<int>;
using Doubles = std::vector<double>;

struct Sparse {
  const double* w;
  const Ints &v, &u;
  int rows() const { return static_cast<int>(u.size()) - 1; }
};

struct Basis {
  Sparse loading, design;
  const Ints& tile_site;
};

struct LocalField {
  const Ints &channel, &position;
  const double* drive;
  Sparse factor, prior_root;
};

struct SiteTerm {
  const Ints &sites, &effects;
  const std::vector<Ints>& channel;
  const double *sd, *map;
};

struct CellDesign {
  const double* time_design;
  int time_columns;
  const Ints &site, &time;
  int log_link;
  double anchor;
};

struct Maxima {
  const std::vector<Ints>& runs;
  const double* value;
  const std::vector<Ints>& ranges;
  const double* range_ends;
};

struct Data {
  Basis basis;
  LocalField local;
  SiteTerm site;
  CellDesign cells;
  Maxima maxima;
};

struct Unknowns {
  Doubles coefficients, shape, site_noise, local_noise;
};

}  // namespace jlsgev

#endif
