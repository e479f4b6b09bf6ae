"""Makes an upload ready to be a job: reads its table, plans the count, and arranges the rows. It needs no server."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import msgspec
import numpy as np

from pfca_common.context import Context, scales_of
from pfca_common.counting.plan import Plan
from pfca_common.counting.slots import shuffled_rows
from pfca_common.counting.values import ColumnValues, observed_patterns, shuffle
from pfca_common.disclosure.small_groups import most_changed, without_small_groups
from pfca_common.options.job_options import JobOptions
from pfca_common.options.purpose import Purpose
from pfca_common.options.question import Question
from pfca_common.options.read_options import ReadOptions
from pfca_common.options.settings import Settings
from pfca_common.planning.planner import check_premises, plan_table
from pfca_common.servers.store_records import StoredRows, StoredTable
from pfca_common.storage.records import Bits, Numbers, decode, encode
from pfca_common.storage.stored import StoredContext


@dataclass(frozen=True)
class PreparedTable:
    """All that the store keeps of an upload."""

    plan: Plan
    table: msgspec.Raw = field(repr=False)  # a `StoredTable`
    rows: StoredRows
    values: ColumnValues | None
    notices: tuple[str, ...] = field(repr=False)
    digest: str


@dataclass(frozen=True)
class TableRequest:
    """What a request says about its body."""

    name: str = field(repr=False)
    is_packed: bool
    options: JobOptions
    reading: ReadOptions = field(repr=False)
    question: Question = field(default_factory=Question, repr=False)

    def prepare(self, body: bytes, settings: Settings) -> Iterator[bytes]:
        """Yields the encoded `PreparedTable`."""
        if self.is_packed:
            packed = decode(body, StoredContext)
            settings.limits.check_shape(packed.incidence.rows, packed.incidence.columns)
            whole, notices, purpose = packed.context(), tuple[str, ...](), packed.purpose
            content, scales, by_reason = packed.digest(), scales_of(whole), packed.left_out
        else:
            from pfca_tables.reading.reader import read  # only a request's own process needs the parsers

            reading = read(body, self.reading, filename=self.name, limits=settings.limits)
            reading.check_target(self.question.target)
            notices = (*reading.notices, *self.question.strata_notices(reading.scales, self.reading))
            whole, purpose = reading.context, None
            content, scales, by_reason = hashlib.sha256(body).digest(), reading.scales, ()
        if self.question != Question() or self.options.is_bounded:
            purpose = purpose or Purpose.of(None, Question(), scales)
            purpose = replace(purpose, question=self.question.within(purpose.question, self.options.is_bounded))
        (question := purpose.question if purpose else Question()).check(scales_of(whole))
        if not (given := settings.given_plan):  # a command that has made the plan has checked the premises too
            check_premises(whole, self.options, question, settings.limits)
        context = without_small_groups(whole, self.options.min_group)
        plan = decode(given, Plan) if given else plan_table(context, self.options, settings, question.bound)
        table, rows, values = arrange(context, plan)
        left_out = len(whole.objects) - len(context.objects)
        table = replace(table, left_out=left_out, most_changed=most_changed(whole, context))
        table = replace(table, purpose=purpose, left_out_by_reason=by_reason)
        if table.context and not self.options.keeps_names:
            table = replace(table, context=table.context.without_names())
        unparsed = msgspec.Raw(msgspec.msgpack.encode(table))
        yield encode(PreparedTable(plan, unparsed, rows, values, notices, self.digest(content)))

    def digest(self, content: bytes) -> str:
        """What tells a repeated request from another. It is stored, so it must stay the same in every release.

        `content` is the SHA-256 of a file's bytes, or a packed context's own digest.
        """
        flags = {name: value for name, value in vars(self.options).items() if value is not None or name == "pad_rows"}
        flags |= {name: value for name, value in vars(self.question).items() if value is not None}
        return hashlib.sha256(encode((flags, self.reading.digested)) + content).hexdigest()


def arrange(context: Context, plan: Plan) -> tuple[StoredTable, StoredRows, ColumnValues | None]:
    """Merge equal rows, and shuffle rows, columns and items. Only the assembler learns which item is which."""
    matrix = context.incidence if plan.shape.direction == "attributes" else context.incidence.T
    # --pad-rows adds objects.
    cells, weights = shuffled_rows(np.pad(matrix, ((0, 0), (0, plan.shape.items - matrix.shape[1]))))
    order, values = shuffle(plan.shape, lambda: observed_patterns(cells, scales_of(context)))
    table = StoredTable(context.attributes, order, StoredContext.of(context), scales_of(context))
    return table, StoredRows(Bits.of(cells[:, list(order)]), Numbers.of(weights)), values
