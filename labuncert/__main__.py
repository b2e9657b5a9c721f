from labuncert.site.cli import main

main()
