"""A study's final answers as a folder that is ready to publish."""

from phonomark._services.study.release.draft import LICENCES, SPLITS, STATEMENTS, Draft, Survey, survey_study
from phonomark._services.study.release.writing import check_folder, write_release

__all__ = ["LICENCES", "SPLITS", "STATEMENTS", "Draft", "Survey", "check_folder", "survey_study", "write_release"]
