from heatloop.cli import main

main()
