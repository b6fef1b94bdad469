from tsverify.cli import main

main()
