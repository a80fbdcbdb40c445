"""Read posterior files of earlier formats. Their arrays stay as they are; only the description changes."""

from typing import Any

import h5py
import numpy as np

from jlsgev.core.settings import COREGIONALIZATION


def about_from_version_1(about: dict[str, Any], file: h5py.File) -> dict[str, Any]:
    """Format 1 had the identity link, a fixed set of terms, and one value for each sd of the site term."""
    variables = []
    for number, variable in enumerate(about["variables"], 1):
        old, columns = variable["terms"], file["posterior"][f"coefficients_{number}"].shape[-1]
        terms: dict[str, Any] = {"offset": {}}
        if names := old["covariates"]:
            scaling = {"means": old["covariate_means"], "sds": old["covariate_sds"]}
            terms["covariates"] = {"names": names, **scaling, "terrain_fills": False}
        terms["basis"] = {"size": columns - 1 - len(names)}
        if np.size(old["seasons"]):
            terms["seasons"] = {"months": old["months"], "waves": old["seasons"]}
        if old["trend_origin"] is not None:
            terms["trend"] = {"origin": old["trend_origin"]}
        has_site_term = f"site_effects_{number}" in file["posterior"]
        if has_site_term:
            terms["site_term"] = {"heavy_tails": False}
        variables.append(
            variable
            | {
                "terms": {"months": old["months"], "by_name": terms},
                "link": {"name": "identity", "sign": -1 if variable["minima"] else 1},
                "rank": None,
                "term_draws": ["site_effects"] * has_site_term,
                "same_in_every_draw": {"site_sd": variable["site_sd"]} if has_site_term else {},
            }
        )
    model = about["model"] | COREGIONALIZATION | {"censoring": False}
    return about | {"variables": variables, "model": model, "faults": []}
