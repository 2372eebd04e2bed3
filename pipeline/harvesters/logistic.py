"""The logistic rectifier of arXiv:1509.02956, as `Harvester.logistic` samples it."""

import re
from dataclasses import asdict
from typing import Annotated

import numpy as np
from pydantic import Field

from pipeline.errors import InputError
from pipeline.harvesters._base import HarvesterCurve, HarvesterModel, passivity_warnings
from pipeline.schema import settings
from solver import Harvester


@settings
class Model(HarvesterModel):
    """The model of `harvester=logistic`. `Harvester.logistic` checks the ranges of its settings."""

    saturation_w: Annotated[float, Field(title="Harvester's saturation (saturation)")]
    steepness_per_w: Annotated[float, Field(title="Harvester's steepness (steepness)")]
    midpoint_w: Annotated[float, Field(title="Harvester's midpoint (midpoint)")]
    sampling_error: Annotated[float, Field(title="Sampling error")]

    def curve(self) -> HarvesterCurve:
        parameters = asdict(self)
        try:
            points = Harvester.logistic(**parameters)
        except ValueError as error:  # it names a parameter, which the user knows as a setting
            raise InputError(re.sub("|".join(parameters), r"harvester.\g<0>", str(error))) from None
        input_w, output_w = np.array(points.input_w), np.array(points.output_w)
        note = (
            f"Logistic harvester: {len(input_w):,} points, within {self.sampling_error:g} of the "
            f"model, with a peak efficiency of {np.max(output_w[1:] / input_w[1:]):.1%}."
        )
        advice = "Lower harvester.saturation_w, or raise harvester.midpoint_w."
        return HarvesterCurve(
            input_w=points.input_w,
            output_w=points.output_w,
            notes=(note,),
            warnings=passivity_warnings(input_w, output_w, advice),
        )
