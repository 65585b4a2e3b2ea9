"""A released import path, which forwards to `io.result_file` and `report.plan.folder`."""

from jaxplan.io.result_file import findings_to_dict, load_result, result_to_dict, write_result
from jaxplan.report.plan.folder import PartlySaved, save_result

__all__ = ["PartlySaved", "findings_to_dict", "load_result", "result_to_dict", "save_result", "write_result"]
