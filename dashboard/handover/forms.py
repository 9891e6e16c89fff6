"""The report in each file format. python-docx and Matplotlib take a second to import, so they load only on demand."""

from bmcm_core.progress import Progress, silent
from dashboard.handover.exports import as_json, results_csv, results_of
from dashboard.handover.report import report_html
from dashboard.handover.study import Study


def report_file(study: Study, suffix: str, progress: Progress = silent) -> bytes:
    """HTML, unless the suffix asks for Word, the figures or the numbers."""
    suffix = suffix.lower()
    if suffix == ".json":
        return as_json(results_of(study)).encode(errors="replace")
    if suffix == ".csv":
        return results_csv(study)
    if suffix == ".docx":
        from dashboard.handover.word import report_docx

        return report_docx(study, progress)
    if suffix == ".zip":
        from dashboard.handover.drawings import figures_zip

        return figures_zip(study, progress)
    return report_html(study).encode(errors="replace")
