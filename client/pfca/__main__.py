from pfca.cli import main

main()
