"""ConExp's XML format. Objects refer to attributes by identifier, and diagrams reuse the same tags elsewhere."""

from typing import TYPE_CHECKING

import numpy as np

from pfca_common.text.wording import quoted
from pfca_tables.reading.tables.table import Origin, Table, context_table
from pfca_tables.scaling.cells import trimmed

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element


def read(text: str, origin: Origin) -> Table:
    context = _chosen_context(_parsed(text, origin), origin)
    attributes = context.findall("{*}Attributes/{*}Attribute")
    objects = context.findall("{*}Objects/{*}Object")
    origin.check_shape(len(objects), len(attributes))
    columns = {attribute.get("Identifier", "").strip(): index for index, attribute in enumerate(attributes)}
    if len(columns) < len(attributes) or "" in columns:
        raise origin.error("every attribute needs an Identifier of its own")
    crosses = np.zeros((len(objects), len(attributes)), dtype=bool)
    for row, element in enumerate(objects):
        for reference in element.iterfind("{*}Intent/{*}HasAttribute"):
            identifier = reference.get("AttributeIdentifier", "").strip()
            if identifier not in columns:
                seen = f"the object {quoted(_name(element))} has the attribute {quoted(identifier)}"
                raise origin.error(f"{seen}, but no attribute has that Identifier")
            crosses[row, columns[identifier]] = True
    return context_table(origin, list(map(_name, objects)), list(map(_name, attributes)), crosses)


def _parsed(text: str, origin: Origin) -> "Element":
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root: Element = ElementTree.fromstring(text.lstrip())
    except DefusedXmlException:
        raise origin.error("XML entities are not read; save the file from ConExp again") from None
    except (ElementTree.ParseError, ValueError) as error:
        raise origin.error(f"this is not well-formed XML ({error}); save it again, as .cex or CSV") from None
    return root


def _chosen_context(root: "Element", origin: Origin) -> "Element":
    contexts = root.findall("{*}Contexts/{*}Context")
    if not contexts:
        raise origin.error("this XML holds no ConExp <Context>; save the table as .cex, .cxt or CSV")
    choice = origin.options.sheet
    if len(contexts) == 1:
        return contexts[0]
    if choice is None:
        origin.notices.append(f"read the first of {len(contexts)} contexts; --sheet 2 reads the second")
        return contexts[0]
    numbered = {str(number): context for number, context in enumerate(contexts, 1)}
    if choice not in numbered:
        raise origin.error(f"there is no context {quoted(choice)}; {origin.advice('sheet')} with 1 to {len(contexts)}")
    return numbered[choice]


def _name(element: "Element") -> str:
    return trimmed(element.findtext("{*}Name", ""))
