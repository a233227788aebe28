"""`fftsge homogenize`: a cell to its tensors and thresholds."""

import json

from fftsge.cli._outputs import check_outputs
from fftsge.cli._request import Flags, make_request, note_no_effect
from fftsge.cli._solve import solve
from fftsge.cli._terminal import say, show, wrote
from fftsge.units import units_as_shown


def run(source: str, flags: Flags) -> None:
    request = make_request(source, flags, ["image", "grey", "solver", "model", "output"], takes_images=True)
    job, output = request.job, request.job.output
    to_stdout = str(output.json_file) == "-"
    json_file = None if to_stdout else output.json_file
    outputs = {
        "--json": (json_file, [".json"]),
        "--output": (output.result, [".h5", ".hdf5", ".json"]),
        "--report": (output.report, [".html", ".htm"]),
    }
    check_outputs(outputs, [*request.inputs, *filter(None, [job.solver.checkpoint])])
    if job.solver.order == 1:
        note_no_effect(flags, ["theta", "weight"], "at order 1, which gives no strain-gradient model")
    elif not output.report:
        note_no_effect(
            flags, ["theta"], "without --report: a result holds no theta. Give it to the commands that use one"
        )
    if not output.result or output.result.suffix.lower() == ".json":
        note_no_effect(flags, ["fields"], "without --output FILE.h5, the only file that keeps them")
    result = solve(job)
    try:
        for path in filter(None, [output.result, json_file]):
            result.save(path)
            wrote(path)
    finally:  # a full disk must not cost the numbers, nor a closed pipe the files
        (say if to_stdout else show)(f"{result}\n{units_as_shown(result.metadata['units'])}")
    if to_stdout:
        show(json.dumps(result.to_dict()))
    if output.report:
        from fftsge.output import write_report  # matplotlib loads only for a report

        write_report(result, output.report, theta=job.model.theta)
        wrote(output.report)
