"""The real data sets: what each is, whose it is, and the file that it is made from."""

from collections.abc import Callable
from typing import NamedTuple

from pointproc.data.system import System
from pointproc.datasets import _dated_logs, _r_tables
from pointproc.datasets._source import Source

_GPL, _NO_LICENCE = "GPL >= 2", "none stated"
_SMRD = "Auburngrads/SMRD/c54fa017afca7f20255291c6363194673bc2435a/data"
_LANL = Source(
    "Derek-Jones/ESEUR-code-data/1a49d102b38680531cb1d79ca131510b11b64e06/reliability/"
    "LA-UR-05-7318-failure-data-1996-2005.csv.xz",
    "ed32fd254a013df79f5f475f4eac85980f7229735e100ac427343ef449a75140",
)


class Entry(NamedTuple):
    """The credit is ``authors``, who gathered or published the data, and ``found_in``, the work that has them."""

    what: str
    authors: str
    found_in: str
    licence: str
    source: Source
    convert: Callable[[bytes], list[System]]
    note: str = ""

    @property
    def credit(self) -> str:
        return f"{self.authors}; {self.found_in}" if self.found_in else self.authors


ENTRIES = {
    "cylinders": Entry(
        "cylinder replacements in 120 locomotive engines; days",
        "Nelson and Doganaksoy 1989",
        "R package SMRD",
        _GPL,
        Source(f"{_SMRD}/cylinder.RData", "ed94db51603ae3469759b36ada41749d8782013b85d0d826151146a332002085"),
        _r_tables.cylinders,
        note="Cylinders that were replaced together are tied failures.",
    ),
    "computer-lab": Entry(
        "repairs of 10 computers; days",
        "Meeker and Escobar 1998",
        "R package SMRD",
        _GPL,
        Source(f"{_SMRD}/computerlab.RData", "0d9e8c94d428ffe2736c0ac2c25fb727a480e8d2d1e426ed5511d3bc04887c33"),
        _r_tables.computer_lab,
    ),
    "earth-movers": Entry(
        "maintenance actions on 23 earth-moving machines; hours",
        "Meeker and Escobar 1998",
        "R package SMRD",
        _GPL,
        Source(f"{_SMRD}/machineh.RData", "11979d70b68215a6f5dc352059cf2d866643052ed5385db75adb16356127e603"),
        _r_tables.earth_movers,
        note="Each action has the mark 'cost'. Many come at regular steps.",
    ),
    "halfbeak": Entry(
        "maintenance actions on a submarine's diesel engine; thousands of hours",
        "Ascher and Feingold 1984",
        "R package SMRD",
        _GPL,
        Source(f"{_SMRD}/halfbeak.RData", "e0726d894b8912617f5ca19733e11754a8c4f9334084e066a6cad5991df9ee99"),
        _r_tables.halfbeak,
    ),
    "device-g": Entry(
        "lifetimes of 30 devices; thousands of cycles",
        "Meeker and Escobar 1998",
        "R package SMRD",
        _GPL,
        Source(f"{_SMRD}/deviceg.RData", "3a477eab22e143b511f788a1d91866297e28d3b12ed083af6e4504e33c546a41"),
        _r_tables.device_g,
        note="The types are the failure modes 'surge' and 'wearout'.",
    ),
    "shock-absorbers": Entry(
        "lifetimes of 38 shock absorbers; kilometres",
        "O'Connor 1985",
        "R package SMRD",
        _GPL,
        Source(f"{_SMRD}/shockabsorber.RData", "39bb51fdd27d24a77b402866210c73b5e1919ee0061b097d4b68e322b27709f7"),
        _r_tables.shock_absorbers,
        note="The types are the failure modes 'M1' and 'M2'. The distances are in kilometres, though the file says "
        "miles.",
    ),
    "bearing-cage": Entry(
        "lifetimes of the bearing cages of 1,703 engines; hours",
        "Abernethy et al. 1983",
        "R package SMRD",
        _GPL,
        Source(f"{_SMRD}/bearingcage.RData", "51a789b01da67b70c1b6cfb80327fdfed74ac4c7f9fb583a22f401c3776725ef"),
        _r_tables.bearing_cage,
    ),
    "heat-exchanger": Entry(
        "cracks in 300 tubes of three plants, inspected yearly; years",
        "Meeker and Escobar 1998",
        "R package SMRD",
        _GPL,
        Source(f"{_SMRD}/heatexchanger.RData", "7898ee90dbe3097bae358b85b8e9f895e83e8c039ecbbc349107deca07c426a9"),
        _r_tables.heat_exchanger,
        note="The covariate plant is the plant's number.",
    ),
    "skin-tumours": Entry(
        "new skin cancers of 290 patients, counted at visits; days",
        "Sun and Zhao 2013",
        "R package spef",
        "GPL >= 3",
        Source(
            "cran/spef/f14b21d3f556a4328be4af51164029306fd30949/data/skinTumor.rda",
            "a648e2af4694ac92d08fbfe38e95aee9df126b4179d2da9157199dc82aee8e2e",
        ),
        _r_tables.skin_tumours,
        note="The covariates are dfmo, the treatment, and prior, the number of earlier tumours. The two kinds of "
        "cancer are pooled, and age and sex are left out.",
    ),
    "readmission": Entry(
        "hospital readmissions of 403 patients; days",
        "González et al. 2005",
        "R package frailtypack",
        _GPL,
        Source(
            "cran/frailtypack/44379eb6283166f39be814b9fe733ce22362cc4a/data/readmission.rda",
            "d32fa3a2145db2bcdb12119410785a3797f60a97b3b74b50f5047bed29a1a4ed",
        ),
        _r_tables.readmission,
        note="The covariates are chemo, female, dukes_c and dukes_d. The Charlson index is left out, and a death only "
        "ends the observation.",
    ),
    "hfaction": Entry(
        "hospital stays and deaths of 426 heart patients; months",
        "O'Connor et al. 2009",
        "R package WR",
        _GPL,
        Source(
            "cran/WR/e0837b887272a6a4680beb7e56482c7b6754a3bd/data/hfaction_cpx9.rda",
            "5d70acb1e74fc2ee57a9e1c6092dc2351e0f0205513e78aaf342ce349167a882",
        ),
        _r_tables.hfaction,
        note="The types are 'hospital' and 'death', which ends a record. One stay at time 0 is left out, and so are "
        "the treatment and the age group.",
    ),
    "quake-miyagi": Entry(
        "the Miyagi earthquake of 26 July 2003 and its aftershocks; days",
        "Ogata 2006",
        "R package SAPP",
        _GPL,
        Source(
            "cran/SAPP/ce5b2e74be5f2725f75c701db355fc6e5f611c6a/data/main2003JUL26.rda",
            "dec3ffa0aaf78c9d7ae4b2a20a384f5a31d1a6b730fa7c56bb586934afee02bc",
        ),
        _r_tables.quake_miyagi,
        note="Shocks below magnitude 2.5 are left out, and so are the places. Each has the mark 'magnitude'. The main "
        "shock is at time 0, so fit ETAS(reference=6.2) to data[0].replace(entry=0.01).",
    ),
    "sumatra-quakes": Entry(
        "earthquakes around Sumatra, 2004 to 2008; days",
        "US Geological Survey",
        "R package PtProcess",
        _GPL,
        Source(
            "cran/PtProcess/def264ac41af2f63a317cdd3f2b2df4de61f6302/data/Phuket.rda",
            "b3972e0db184dacf2234e5257eb31dfbfb19af44b2256b25b2072672e66f8a82",
        ),
        _r_tables.sumatra_quakes,
        note="The types 'north' and 'south' are this package's own split, at 2.5 degrees north. The places and "
        "magnitudes are left out.",
    ),
    "lanl-nodes": Entry(
        "problems of the 1,024 nodes of a computing cluster, 2002 to 2005; days",
        "Los Alamos National Laboratory",
        "LA-UR-05-7318, in Derek M. Jones's copy",
        _NO_LICENCE,
        _LANL,
        _dated_logs.lanl_nodes,
        note="Only cluster 19 of the log, without the causes and down times. A failure is the start of a problem.",
    ),
    "lanl-causes": Entry(
        "problems of 256 nodes of another cluster, 2001 to 2005; days",
        "Los Alamos National Laboratory",
        "LA-UR-05-7318, in Derek M. Jones's copy",
        _NO_LICENCE,
        _LANL,
        _dated_logs.lanl_causes,
        note="Only nodes 0 to 255 of cluster 20, without the down times. Rows with the same node and start count "
        "once. Their type is 'hardware' if any names such a cause, else 'software' if any does, else 'other'.",
    ),
    "titan-gpu-cabinets": Entry(
        "GPU errors in 100 cabinets of the supercomputer Titan, 2014 to 2019; days",
        "Ostrouchov et al. 2020",
        "",
        _NO_LICENCE,
        Source(
            "olcf/TitanGPULife/f3303559ff63d341eb913ac530267b412d30ed7e/data/gc_full.csv",
            "a1f29b9b9b67c1e8ef2370cbaf783e4eeb7ba9ccadc5511ca7056d8feeeefed8",
        ),
        _dated_logs.titan_gpu_cabinets,
        note="Only the cabinets whose row plus column is even, and only rows with an error, of either kind. Those with "
        "the same location and time count once. The authors ask that their paper be cited.",
    ),
    "alpine-disk-enclosures": Entry(
        "disk failures in 308 enclosures of the file system Alpine, 2019 to 2023; days",
        "George, Hanley and Zimmer 2024",
        "doi 10.13139/OLCF/2441482",
        _NO_LICENCE,
        Source(
            "Ann-Geo/Disk-failures-in-HPC-2024/a2312c5fb2fb48b7fc990b6cce9bdba47b2692e3/alpine_formatted_data.csv",
            "e9df2db451e4093c15e914d37b41d78f5fa953d0f52faa13d6e5a8d0db851a9a",
        ),
        _dated_logs.alpine_disk_enclosures,
        note="The enclosures are those with a failure in the log, and the disks' slots are left out. Dates are in UTC.",
    ),
}
