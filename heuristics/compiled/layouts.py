"""Array types. The annotation names the layout that a compiled kernel expects."""

from typing import Annotated, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = Annotated[NDArray[np.float64], "float64", 1]
Matrix: TypeAlias = Annotated[NDArray[np.float64], "float64", 2]
Indices: TypeAlias = Annotated[NDArray[np.int64], "int64", 1]
Flags: TypeAlias = Annotated[NDArray[np.int8], "int8", 1]

# Half the width, where the work is so many numbers that memory and vector lanes set the pace.
Singles: TypeAlias = Annotated[NDArray[np.float32], "float32", 1]
Slabs: TypeAlias = Annotated[NDArray[np.float32], "float32", 3]
Labels: TypeAlias = Annotated[NDArray[np.int32], "int32", 1]
