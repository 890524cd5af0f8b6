from pta_ringdown.cli.main import main

main()
