from sandbook.cli import main

main()
