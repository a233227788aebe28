"""Run every benchmark and print one table. Each module of this folder also runs by itself."""

import bloch
import design_step
import iteration
import large_scans
import peer
import pulse
import reading
import scaling
import smooth
import sweep
import symmetry
from measure import main

if __name__ == "__main__":
    main(
        *(
            part.run
            for part in (
                peer,
                scaling,
                iteration,
                design_step,
                smooth,
                symmetry,
                sweep,
                pulse,
                bloch,
                reading,
                large_scans,
            )
        )
    )
