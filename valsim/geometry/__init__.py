"""Poses, angle conventions and convex shapes."""

from valsim.geometry.angles import Array, Convention
from valsim.geometry.convex import Convex
from valsim.geometry.pose import IDENTITY, Pose

__all__ = ["IDENTITY", "Array", "Convention", "Convex", "Pose"]
