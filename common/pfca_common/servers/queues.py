"""The names of each service's Celery task and queue. They stand apart, so that a client need not load Celery."""

TASKS = {
    "decision": "decision.make_keys",
    "ingestion": "ingestion.encrypt",
    "worker": "worker.evaluate",
    "assembler": "assembler.assemble",
}
QUEUES = {"decision": "decision", "ingestion": "ingestion", "worker": "evaluate", "assembler": "assembler"}
