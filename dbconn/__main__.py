from dbconn.cli import main

main()
