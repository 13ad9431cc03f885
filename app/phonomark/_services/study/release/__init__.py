"""A study's final answers as a folder that is ready to publish."""

from phonomark._services.study.release.draft import LICENCES, STATEMENTS, Draft, Survey, survey_study
from phonomark._services.study.release.writing import check_folder, write_release

__all__ = ["LICENCES", "STATEMENTS", "Draft", "Survey", "check_folder", "survey_study", "write_release"]
