"""A release's description: the data card `README.md`, and `croissant.json`."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import jinja2

from phonomark._formats.disk.files import sha256_of
from phonomark._formats.study.release_key import SPLITS, Version
from phonomark._model.marking.vocabulary import StudyLabel
from phonomark._model.raters.agreement import question_title
from phonomark._model.review.findings import FINDINGS
from phonomark._services.evaluation.tables import ScoreTable, cell_text
from phonomark._services.study.agreement_tables import agreement_tables
from phonomark._services.study.release.draft import STATEMENTS, VOICE, Draft
from phonomark._services.study.study_agreement import StudyAgreement
from phonomark._services.study.tables import AnswerSummary, cohort_tables, dictionary, provenance_tables
from phonomark._services.system.version import version
from phonomark_resources import ROOT

_WHOLE_NUMBERS = re.compile(r"beats?|ectopic(_beats)?|has_ecg|long_cycle|marks|unaided|unsure")


@dataclass(frozen=True)
class Card:
    """All that is said about a release. It holds codes only."""

    draft: Draft
    answers: Sequence[AnswerSummary]
    agreement: StudyAgreement
    headings: Mapping[str, Sequence[object]]
    """The columns of each table."""
    own_columns: Mapping[str, str]
    labels: Sequence[StudyLabel]

    def readme(self, versions: Sequence[Version]) -> str:
        return self._templates.get_template("card.md").render(self._values, versions=versions)

    def croissant(self, number: int, folder: Path) -> str:
        """Describe the files in `folder` in Croissant 1.0, with its fields on responsible AI."""
        options, texts = self.draft.options, self._templates.get_template("texts.md").make_module(self._values)
        files: list[dict[str, object]] = [
            {
                "@type": "cr:FileObject",
                "@id": file,
                "name": file,
                "contentUrl": file,
                "encodingFormat": "text/csv",
                "sha256": sha256_of(folder / file),
            }
            for file in (f"{name}.csv" for name in self.headings)
        ]
        files.append(
            {
                "@type": "cr:FileSet",
                "@id": "audio",
                "name": "audio",
                "encodingFormat": "audio/x-wav",
                "includes": "recordings/*/*.wav",
            }
        )
        described = {
            "description": "summary",
            "rai:dataAnnotationProtocol": "protocol",
            "rai:dataAnnotationAnalysis": "analysis",
            "rai:annotationsPerItem": "readings",
            "rai:machineAnnotationTools": "tools",
            "rai:dataPreprocessingProtocol": "signals",
            "rai:personalSensitiveInformation": "privacy",
            "rai:dataLimitations": "limits",
        }
        stated = {"citeAs": "authors", "rai:dataCollection": "device", "rai:annotatorDemographics": "protocol"}
        document = {
            "@context": json.loads((ROOT / "release" / "croissant-context.json").read_bytes()),
            "@type": "sc:Dataset",
            "conformsTo": "http://mlcommons.org/croissant/1.0",
            "name": options.title,
            "license": f"https://spdx.org/licenses/{options.licence}.html",
            "version": f"{number}.0.0",
            "rai:dataAnnotationPlatform": f"Phonomark {version()}",
            **{field: " ".join(getattr(texts, name)().split()) for field, name in described.items()},
            **{field: options.statements[topic] for field, topic in stated.items() if topic in options.statements},
            "distribution": files,
            "recordSet": [self._record_set(name) for name in self.headings],
        }
        return json.dumps(document, indent=2, ensure_ascii=False) + "\n"

    @cached_property
    def _dictionary(self) -> ScoreTable:
        further = {"marks": [*self.headings["marks"], "peak_by_hand", "annotated_from_s", "annotated_to_s"]}
        return dictionary({**self.headings, **further}, self.own_columns)

    @cached_property
    def _templates(self) -> jinja2.Environment:
        loader = jinja2.FileSystemLoader(ROOT / "release")
        templates = jinja2.Environment(
            loader=loader, undefined=jinja2.StrictUndefined, trim_blocks=True, keep_trailing_newline=True
        )
        templates.filters.update(cell=cell_text, plain=lambda text: re.sub(r"[<\\]", r"\\\g<0>", text))
        return templates

    @cached_property
    def _values(self) -> dict[str, object]:
        draft, options, plan = self.draft, self.draft.options, self.draft.study.plan
        splits = {
            name: [each for each in self.answers if draft.key.splits[str(each.person)] == name] for name in SPLITS
        }
        split_rows = [
            (name, len({each.person for each in own}), len(own), int(sum(each.number("beats") for each in own)))
            for name, own in splits.items()
        ]
        is_public = options.balance in options.columns or (
            options.balance in FINDINGS and options.balance not in draft.index.columns
        )
        cohort, *counts = cohort_tables(self.answers, options.columns)
        sources, *origins = provenance_tables(self.answers)
        meanings = [(each.name, each.kind, each.meaning) for each in self.labels]
        return {
            "options": options,
            "STATEMENTS": STATEMENTS,
            "VOICE": VOICE,
            "phonomark_version": version(),
            "recordings": len(self.answers),
            "people": len({each.person for each in self.answers}),
            "people_unknown": sum(not draft.index.person(each.path) for each in draft.records.values()),
            "left_out": len(draft.missing),
            "balance": options.balance if is_public else options.balance and "a column that is not published",
            "mixes_draws": draft.mixes_draws,
            "plan": plan,
            "required": [question_title(name) for name in (plan.required if plan else ()) if name in FINDINGS],
            "contents": [cohort, ScoreTable("Splits", ("Split", "People", "Recordings", "Beats"), split_rows), *counts],
            "labels": ScoreTable("The study's own labels", ("Label", "Kind", "Meaning"), meanings, 3),
            "sources": sources,
            "origins": origins,
            "agreement": self.agreement,
            "agreement_tables": agreement_tables(self.agreement),
            "has_readings": "readings" in self.headings,
            "columns": [
                replace(
                    self._dictionary,
                    title=f"{name}.csv",
                    headings=("Column", "Meaning"),
                    rows=[row[1:] for row in self._dictionary.rows if row[0] == name],
                )
                for name in self.headings
            ],
        }

    def _record_set(self, table: str) -> dict[str, object]:
        fields = []
        for name, column, meaning in self._dictionary.rows:
            if name == table and column in self.headings[table]:
                is_ours = column not in self.own_columns or table not in ("metadata", "readings")
                is_whole = _WHOLE_NUMBERS.fullmatch(str(column)) or (table, column) == ("metadata", "raters")
                kind = (
                    "Integer" if is_whole else "Float" if str(column).endswith(("_s", "_ms", "_hz", "_bpm")) else "Text"
                )
                source = {"fileObject": {"@id": f"{table}.csv"}, "extract": {"column": column}}
                field = {"@type": "cr:Field", "@id": f"{table}/{column}", "name": column, "description": meaning}
                fields.append({**field, "dataType": f"sc:{kind if is_ours else 'Text'}", "source": source})
        return {"@type": "cr:RecordSet", "@id": table, "name": table, "field": fields}
