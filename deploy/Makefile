# The operator's targets. The root Makefile includes this file; docs/deployment.md describes them.

.PHONY: up down ps logs add-worker revoke-worker list-workers lift-suspension key-holder test-deploy

ADMIN = deploy/compose run --rm -T admin pfca admin

# NAME reaches pfca, which checks it, through the environment: neither make nor a shell evaluates it on the way.
unexport NAME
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

test-deploy:  ## Test a deployment of its own, in containers
	$(PYTHON) -m unittest --verbose tests.deploy.test_deployment $(FLAGS)
