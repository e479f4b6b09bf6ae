# The operator's targets. The root Makefile includes this file; docs/how-to/ describes them.

.PHONY: up down ps logs add-worker revoke-worker list-workers lift-suspension key-holder token backup restore test-deploy

ADMIN = deploy/compose run --rm -T admin pfca admin

# NAME and FILE travel through the environment: neither make nor a shell evaluates them on the way.
unexport NAME FILE
export BACKUP_FILE := $(if $(filter command line,$(origin FILE)),$(value FILE))
export WORKER_NAME := $(if $(filter command line,$(origin NAME)),$(value NAME))

up:  ## Build and start the deployment; the first time, write its secrets to .env
	@deploy/up

down:  ## Stop it. Jobs, results and accounts stay
	@deploy/compose down

ps:  ## Its containers and their health
	@deploy/compose ps

logs:  ## Follow its logs
	@deploy/compose logs --follow --tail 50

add-worker:  ## Add the account worker-NAME, and print the command with which a machine joins
	@$(ADMIN) add-worker -- "$$WORKER_NAME"

revoke-worker:  ## Delete the account worker-NAME, its connections and its unread replies
	@$(ADMIN) revoke-worker -- "$$WORKER_NAME"

list-workers:  ## The worker accounts, with their connections, records and states
	@$(ADMIN) list-workers

lift-suspension:  ## Let the suspended account worker-NAME take tasks again
	@$(ADMIN) lift-suspension -- "$$WORKER_NAME"

key-holder:  ## Print the settings for a decision service on another machine
	@$(ADMIN) key-holder

token:  ## Print the operator's token
	@$(ADMIN) token

backup:  ## Write a checked backup to FILE, or to backups/. The deployment keeps running
	@deploy/backup

restore:  ## Put the backup FILE in place of the deployment's jobs, users and worker accounts
	@deploy/restore

test-deploy:  ## Test a deployment of its own, in containers
	$(PYTHON) -m unittest --verbose tests.deploy.test_deployment tests.deploy.test_pools tests.deploy.test_upkeep $(FLAGS)
