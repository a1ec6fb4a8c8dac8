"""Computes panning gains and spherical harmonics, independently of aurig.

`panning.py gains LAYOUT COUNT` pans in COUNT random directions with the EBU's `ear`,
on a layout of ITU-R BS.2051. `panning.py harmonics ORDER AZIMUTH ELEVATION` gives
the AmbiX channels of a source. Both print JSON.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np

# scripts/test installs ear here, apart from the other packages.
sys.path.insert(0, str(Path(sys.prefix) / "ear"))
warnings.simplefilter("ignore")


def gains(layout_name, count):
    from ear.core import bs2051, point_source
    from ear.core.geom import cart

    layout = bs2051.get_layout(layout_name).without_lfe
    panner = point_source.configure(layout)
    real = len(layout.channels)
    triangles = [
        region
        for region in panner.psp.regions
        if isinstance(region, point_source.Triplet)
        and max(region.output_channels) < real
    ]
    random = np.random.default_rng(2127)
    sources = []
    for _ in range(int(count)):
        azimuth = random.uniform(-180, 180)
        elevation = np.degrees(np.arcsin(random.uniform(-0.7, 1)))
        position = cart(azimuth, elevation, 1)
        in_triangle = any(each.handle(position) is not None for each in triangles)
        sources.append(
            {
                "azimuth": azimuth,
                "elevation": elevation,
                "in_triangle": in_triangle,
                "gains": panner.handle(position).tolist(),
            }
        )
    places = [channel.polar_position for channel in layout.channels]
    speakers = ",".join(f"{place.azimuth}@{place.elevation}" for place in places)
    return {"speakers": speakers, "sources": sources}


def harmonics(order, azimuth, elevation):
    from ear.core import hoa

    n, m = hoa.from_acn(np.arange((int(order) + 1) ** 2))
    angles = np.radians([float(azimuth), float(elevation)])
    return hoa.sph_harm(n, m, *angles, norm=hoa.norm_SN3D).tolist()


if __name__ == "__main__":
    command = {"gains": gains, "harmonics": harmonics}[sys.argv[1]]
    print(json.dumps(command(*sys.argv[2:])))
